#include "server/rpc/stored_map_reader.h"

#include "server/engine/engine.h"

namespace rvsm {

absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(Engine& engine,
                                                            const TileAddress& address) {
  RVSM_ASSIGN_OR_RETURN(const auto sightings, engine.state().sightings.Get(address));
  return std::shared_ptr<const OccupancyGrid>(sightings, sightings ? &sightings->grid() : nullptr);
}

StoredMapReader::StoredMapReader(CallContext& call, std::shared_ptr<Map> map)
    : call_(call),
      map_(std::move(map)),
      reader_(
          map_->spec, [this](const TileKey& tile) { return LoadSubmap(tile); },
          [this](const TileKey& tile) { return LoadGrid(tile); }) {}

absl::StatusOr<std::unique_ptr<StoredMapReader>> StoredMapReader::Open(CallContext& call,
                                                                       const std::string& name) {
  RVSM_ASSIGN_OR_RETURN(auto map, call.engine.state().catalog.Find(name));
  return std::unique_ptr<StoredMapReader>(new StoredMapReader(call, std::move(map)));
}

absl::Status StoredMapReader::Check() {
  if (map_->deleted) return MapNotFound(map_->spec.name);
  return ++loads_ % 256 == 0 ? call_.check() : absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const Submap>> StoredMapReader::LoadSubmap(const TileKey& tile) {
  RVSM_RETURN_IF_ERROR(Check());
  // In this order, a submap replaced in between is called stale, never a stale one fresh.
  State& state = call_.engine.state();
  std::optional<double> waited_s = state.rebuilds.Staleness({map_->id, tile});
  if (!waited_s) waited_s = state.queue.Staleness({map_->id, tile});
  auto submap = state.submaps.Get(*map_, tile);
  // A damaged submap is trained again. Until then its tile is like a new one.
  const bool damaged = absl::IsDataLoss(submap.status());
  if (waited_s || damaged) {
    ++freshness_.pending_tiles;
    freshness_.staleness_s = std::max(freshness_.staleness_s, waited_s.value_or(0));
  }
  if (damaged) return nullptr;
  if (submap.ok() && *submap)
    freshness_.newest_time_ns =
        std::max(freshness_.newest_time_ns, (*submap)->model().newest_time_ns);
  return submap;
}

absl::StatusOr<std::shared_ptr<const OccupancyGrid>> StoredMapReader::LoadGrid(
    const TileKey& tile) {
  RVSM_RETURN_IF_ERROR(Check());
  return GridOf(call_.engine, {map_->id, tile});
}

TileSource<TileEvidence> StoredMapReader::evidence() {
  return [this](const TileKey& tile) -> absl::StatusOr<std::shared_ptr<const TileEvidence>> {
    RVSM_RETURN_IF_ERROR(Check());
    RVSM_ASSIGN_OR_RETURN(TileEvidence evidence, call_.engine.state().EvidenceOf({map_->id, tile}));
    return evidence.cells ? std::make_shared<const TileEvidence>(std::move(evidence)) : nullptr;
  };
}

}  // namespace rvsm
