#include "client/local_tiles.h"

#include <algorithm>

#include "core/query/map_reader.h"
#include "wire/answers.h"
#include "wire/arrays.h"
#include "wire/watch.h"

namespace rvsm {

absl::Status LocalTiles::Update(const v1::TileUpdate& update, Tile& tile) const {
  if (update.has_submap()) {
    RVSM_ASSIGN_OR_RETURN(tile.submap, Submap::Decode(update.submap(), spec_->classes.size()));
  }
  if (update.has_occupancy()) {
    RVSM_ASSIGN_OR_RETURN(OccupancyGrid grid, OccupancyGrid::Decode(update.occupancy()));
    tile.grid = std::make_shared<const OccupancyGrid>(std::move(grid));
    tile.grid_digest = DigestOf(update.occupancy());
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<TileChange>> LocalTiles::Apply(const v1::WatchResponse& response) {
  const Eigen::AlignedBox3d box = FromProto(response.box());
  RVSM_ASSIGN_OR_RETURN(const TileRange range, WatchedTiles(box, spec_->tile_size_m));
  absl::erase_if(tiles_, [&range](const auto& entry) { return !range.Contains(entry.first); });
  std::vector<TileChange> changes;
  for (const v1::TileUpdate& update : response.tiles()) {
    const TileKey key = FromProto(update.tile());
    RVSM_RETURN_IF_ERROR(Update(update, tiles_[key]));
    const Eigen::Vector3d corner(key.x, key.y, key.z);
    changes.push_back(
        {{corner * spec_->tile_size_m, (corner + Eigen::Vector3d::Ones()) * spec_->tile_size_m},
         update.has_submap(),
         update.has_occupancy()});
  }
  region_ = response.caught_up() ? box : region_.intersection(box);
  if (response.caught_up()) freshness_ = FromProto(response.freshness());
  return changes;
}

void LocalTiles::ListHeld(v1::WatchRequest& request) const {
  for (const auto& [key, tile] : tiles_) {
    v1::HeldTile& held = *request.add_held();
    ToProto(key, *held.mutable_tile());
    held.set_submap_digest(tile.submap ? DigestOf(tile.submap->encoded()) : 0);
    held.set_occupancy_digest(tile.grid_digest);
  }
}

class LocalTiles::View final : public Tiles {
 public:
  explicit View(const LocalTiles& held) : tiles_(held.tiles_) {}

  absl::StatusOr<Model> ModelOf(const TileKey& tile) override {
    const auto it = tiles_.find(tile);
    return Model{it == tiles_.end() ? nullptr : it->second.submap};
  }
  absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(const TileKey& tile) override {
    const auto it = tiles_.find(tile);
    return it == tiles_.end() ? nullptr : it->second.grid;
  }
  absl::StatusOr<SharedEvidence> EvidenceOf(const TileKey& /*tile*/) override { return NoPoints(); }
  absl::StatusOr<std::vector<TileKey>> WithPoints(const TileRange& /*range*/) override {
    return NoPoints();
  }

 private:
  static absl::Status NoPoints() {
    return absl::FailedPreconditionError("a local map has classes and occupancy, and no points");
  }

  const absl::flat_hash_map<TileKey, Tile>& tiles_;
};

absl::StatusOr<Answers> LocalTiles::Query(std::span<const Eigen::Vector3d> points,
                                          const Fields& fields) const {
  View view(*this);
  MapReader reader(*spec_, view);
  // Just outside the region some of the tiles that blend are missing, so the answer would be wrong.
  reader.Confine(region_.min(), region_.max());
  Answers answers;
  RVSM_RETURN_IF_ERROR(reader.Query(points, fields, answers));
  answers.freshness = {freshness_.pending_tiles, freshness_.staleness_s,
                       answers.freshness.newest_time_ns};
  return answers;
}

}  // namespace rvsm
