#include "server/rpc/stored_map_reader.h"

#include "server/maps.h"

namespace rvsm {

StoredMapReader::StoredMapReader(CallContext& call, std::shared_ptr<Map> map)
    : call_(call),
      map_(std::move(map)),
      tiles_(call.maps.Read(*map_, call.check)),
      reader_(
          map_->spec, [this](const TileKey& tile) { return LoadSubmap(tile); },
          [this](const TileKey& tile) { return LoadGrid(tile); }) {}

absl::StatusOr<std::unique_ptr<StoredMapReader>> StoredMapReader::Open(CallContext& call,
                                                                       const std::string& name) {
  RVSM_ASSIGN_OR_RETURN(auto map, call.maps.Find(name));
  return std::unique_ptr<StoredMapReader>(new StoredMapReader(call, std::move(map)));
}

absl::Status StoredMapReader::Check() {
  if (map_->deleted) return MapNotFound(map_->spec.name);
  return ++loads_ % 256 == 0 ? call_.check() : absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const Submap>> StoredMapReader::LoadSubmap(const TileKey& tile) {
  RVSM_RETURN_IF_ERROR(Check());
  RVSM_ASSIGN_OR_RETURN(TileReader::Model model, tiles_->ModelOf(tile));
  if (model.waited_s) {
    ++freshness_.pending_tiles;
    freshness_.staleness_s = std::max(freshness_.staleness_s, *model.waited_s);
  }
  if (model.submap)
    freshness_.newest_time_ns =
        std::max(freshness_.newest_time_ns, model.submap->model().newest_time_ns);
  return std::move(model.submap);
}

absl::StatusOr<std::shared_ptr<const OccupancyGrid>> StoredMapReader::LoadGrid(
    const TileKey& tile) {
  RVSM_RETURN_IF_ERROR(Check());
  return tiles_->GridOf(tile);
}

TileSource<TileEvidence> StoredMapReader::evidence() {
  return [this](const TileKey& tile) -> absl::StatusOr<std::shared_ptr<const TileEvidence>> {
    RVSM_RETURN_IF_ERROR(Check());
    RVSM_ASSIGN_OR_RETURN(TileEvidence evidence, tiles_->EvidenceOf(tile));
    return evidence.cells ? std::make_shared<const TileEvidence>(std::move(evidence)) : nullptr;
  };
}

}  // namespace rvsm
