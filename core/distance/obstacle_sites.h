// What counts as an obstacle in one query, tile by tile, in the form that NearestSites takes.
#ifndef RVSM_CORE_DISTANCE_OBSTACLE_SITES_H_
#define RVSM_CORE_DISTANCE_OBSTACLE_SITES_H_

#include <array>

#include "absl/container/node_hash_map.h"
#include "core/distance/nearest_sites.h"
#include "core/query/map_reader.h"
#include "rvsm/distance.h"

namespace rvsm {

enum class Obstacles {
  kSurfaces,       // The surface points that the options choose.
  kSurfaceVoxels,  // The voxels that hold those.
  kUnknownVoxels,
};

// Sites are in tile lengths from their tile's lowest corner, and their tags are their classes. The
// map must outlive it. Not thread-safe.
class ObstacleSites {
 public:
  // The options must be valid.
  ObstacleSites(MapReader& map, const DistanceOptions& options, Obstacles kind);

  // They last until the next call.
  absl::StatusOr<const TaggedPoints*> In(const TileKey& tile);

  Obstacles kind() const { return kind_; }
  // Of a site, in tile lengths. It is a cube or a ball, and the other length is zero.
  float half_side() const;
  float radius() const;

 private:
  absl::Status AddSurface(const TileKey& tile, TaggedPoints& sites);

  MapReader& map_;
  Obstacles kind_;
  std::array<bool, 256> chosen_{};  // By class.
  int least_height_ = 0;            // As in SurfacePoint.
  absl::node_hash_map<TileKey, TaggedPoints> held_;
  size_t held_bytes_ = 0;
  TaggedPoints unseen_tile_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_DISTANCE_OBSTACLE_SITES_H_
