// A map's definition and size.
#ifndef RVSM_MAP_INFO_H_
#define RVSM_MAP_INFO_H_

#include <Eigen/Geometry>
#include <cstdint>

#include "rvsm/batch.h"
#include "rvsm/map_spec.h"

namespace rvsm {

struct MapInfo {
  MapSpec spec;
  PointCounts points;
  uint64_t batches = 0;
  uint64_t tiles = 0;          // That have a submap.
  uint64_t pending_tiles = 0;  // Waiting to be trained, or rebuilt after a revision.
  double staleness_s = 0;      // How long the oldest of those has waited.
  uint64_t relevance_vectors = 0;
  uint64_t model_bytes = 0;        // All submaps as stored, covariance included.
  Eigen::AlignedBox3d bounds;      // Around the tiles that hold points. Empty for an empty map.
  uint64_t retracted_batches = 0;  // Not among `batches` or `points`.
  // A cluster's shards that no node answered for. `bounds` and the figures on tiles leave them out.
  std::vector<uint32_t> unavailable_shards;
};

}  // namespace rvsm

#endif  // RVSM_MAP_INFO_H_
