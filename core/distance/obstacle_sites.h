// What counts as an obstacle in one query, tile by tile, in the form that NearestSites takes.
#ifndef RVSM_CORE_DISTANCE_OBSTACLE_SITES_H_
#define RVSM_CORE_DISTANCE_OBSTACLE_SITES_H_

#include <array>

#include "absl/container/flat_hash_map.h"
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
  // A search reads the tiles around each one, which must fit or they are all read again.
  static constexpr size_t kLeastBytes = 4 << 20;

  // The options must be valid.
  ObstacleSites(MapReader& map, const DistanceOptions& options, Obstacles kind);

  // Null for none. They last until the next call.
  absl::StatusOr<const TaggedPoints*> In(const TileKey& tile);

  uint64_t tiles_read() const { return tiles_read_; }
  // Of a site, in tile lengths. It is a cube or a ball, and the other length is zero.
  float half_side() const;
  float radius() const;

 private:
  using Sites = std::shared_ptr<const TaggedPoints>;

  absl::StatusOr<Sites> SurfaceIn(const TileKey& tile);
  absl::StatusOr<Sites> UnknownIn(const TileKey& tile);

  MapReader& map_;
  Obstacles kind_;
  std::array<bool, 256> chosen_{};  // By class.
  int least_height_ = 0;            // As in SurfacePoint.
  absl::flat_hash_map<TileKey, Sites> held_;
  KeptBytes kept_;
  uint64_t tiles_read_ = 0;
  Sites unseen_tile_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_DISTANCE_OBSTACLE_SITES_H_
