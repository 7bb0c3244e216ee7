#include "server/engine/stored_tiles.h"

#include "server/engine/tile_search.h"

namespace rvsm {

absl::StatusOr<TileReader::Model> StoredTiles::ModelOf(const TileKey& tile) {
  // In this order, a submap replaced in between is called stale, never a stale one fresh.
  std::optional<double> waited_s = state_.rebuilds.Staleness({map_.id, tile});
  if (!waited_s) waited_s = state_.queue.Staleness({map_.id, tile});
  auto submap = state_.submaps.Get(map_, tile);
  if (submap.ok()) return Model{*std::move(submap), waited_s};
  // A damaged submap is trained again. Until then its tile is like a new one.
  if (absl::IsDataLoss(submap.status())) return Model{nullptr, waited_s.value_or(0)};
  return submap.status();
}

absl::StatusOr<std::shared_ptr<const OccupancyGrid>> StoredTiles::GridOf(const TileKey& tile) {
  RVSM_ASSIGN_OR_RETURN(const auto sightings, state_.sightings.Get({map_.id, tile}));
  return std::shared_ptr<const OccupancyGrid>(sightings, sightings ? &sightings->grid() : nullptr);
}

absl::StatusOr<TileEvidence> StoredTiles::EvidenceOf(const TileKey& tile) {
  return state_.EvidenceOf({map_.id, tile});
}

absl::StatusOr<std::vector<TileKey>> StoredTiles::WithPoints(const TileRange& range) {
  return TilesWithPoints(state_, map_.id, range, check_);
}

void StoredTiles::Watch(const TileRange& range) {
  if (!changes_) changes_ = std::make_unique<ChangeFeed::Subscription>(state_.changes, map_.id);
  changes_->Watch(range);
}

absl::StatusOr<std::vector<TileKey>> StoredTiles::TakeChanges() {
  return changes_->Take(absl::Milliseconds(20));
}

}  // namespace rvsm
