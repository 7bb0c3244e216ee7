// The tiles a local map holds at one moment.
#ifndef RVSM_CLIENT_LOCAL_TILES_H_
#define RVSM_CLIENT_LOCAL_TILES_H_

#include <memory>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/evidence/occupancy_grid.h"
#include "core/submap/submap.h"
#include "rvsm/local_map.h"
#include "rvsm/v1/watch.pb.h"

namespace rvsm {

// Copies share the tiles' contents, so an update is made on a copy while queries use the original.
class LocalTiles {
 public:
  explicit LocalTiles(MapSpec spec) : spec_(std::make_shared<const MapSpec>(std::move(spec))) {}

  absl::StatusOr<std::vector<TileChange>> Apply(const v1::WatchResponse& response);
  void ListHeld(v1::WatchRequest& request) const;
  absl::StatusOr<Answers> Query(std::span<const Eigen::Vector3d> points,
                                const Fields& fields) const;

  const MapSpec& spec() const { return *spec_; }
  const Eigen::AlignedBox3d& region() const { return region_; }

 private:
  class View;
  struct Tile {
    std::shared_ptr<const Submap> submap;
    std::shared_ptr<const OccupancyGrid> grid;
    uint64_t grid_digest = 0;
  };

  absl::Status Update(const v1::TileUpdate& update, Tile& tile) const;

  std::shared_ptr<const MapSpec> spec_;
  absl::flat_hash_map<TileKey, Tile> tiles_;
  Eigen::AlignedBox3d region_;  // All of whose tiles are here.
  Freshness freshness_;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_LOCAL_TILES_H_
