#include "client/local_tiles.h"

#include <algorithm>

#include "core/query/map_reader.h"
#include "wire/answers.h"
#include "wire/arrays.h"
#include "wire/watch.h"

namespace rvsm {

absl::Status LocalTiles::Update(const v1::TileUpdate& update, Tile& tile) const {
  if (update.has_submap()) tile.submap = nullptr;
  if (!update.submap().empty()) {
    RVSM_ASSIGN_OR_RETURN(Submap submap, Submap::Decode(update.submap(), spec_->classes.size()));
    tile.submap = std::make_shared<const Submap>(std::move(submap));
  }
  if (update.has_occupancy()) {
    RVSM_ASSIGN_OR_RETURN(const OccupancyGrid grid, OccupancyGrid::Decode(update.occupancy()));
    tile.grid = std::make_shared<const OccupancyGrid>(grid);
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

absl::StatusOr<Answers> LocalTiles::Query(std::span<const Eigen::Vector3d> points,
                                          const Fields& fields) const {
  Answers answers{.freshness = freshness_};
  const auto submaps = [&](const TileKey& key) {
    const auto it = tiles_.find(key);
    if (it == tiles_.end() || !it->second.submap) return std::shared_ptr<const Submap>();
    int64_t& newest = answers.freshness.newest_time_ns;
    newest = std::max(newest, it->second.submap->model().newest_time_ns);
    return it->second.submap;
  };
  const auto grids = [this](const TileKey& key) {
    const auto it = tiles_.find(key);
    return it == tiles_.end() ? nullptr : it->second.grid;
  };
  // Just outside the region some of the tiles that blend are missing, so the answer would be wrong.
  MapReader reader(*spec_, submaps, grids);
  reader.Confine(region_.min(), region_.max());
  RVSM_RETURN_IF_ERROR(reader.Query(points, fields, answers));
  return answers;
}

}  // namespace rvsm
