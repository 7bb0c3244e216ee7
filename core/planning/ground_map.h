// Finds the ground and what stands on it, in columns the size of the map's own cells.
#ifndef RVSM_CORE_PLANNING_GROUND_MAP_H_
#define RVSM_CORE_PLANNING_GROUND_MAP_H_

#include <Eigen/Geometry>
#include <vector>

#include "core/query/map_reader.h"
#include "rvsm/planning.h"

namespace rvsm {

struct GroundMap {
  double column_m = 0;
  Eigen::Vector3d origin;  // The lowest corner of column (0, 0), and the zero of the heights.
  int width = 0, height = 0;
  // As in Costmap.
  std::vector<uint8_t> cost;
  std::vector<uint8_t> ground_class;
  std::vector<float> ground_height;

  // In columns from the origin.
  Eigen::Array2d Locate(const Eigen::Vector2d& point) const {
    return (point - origin.head<2>()) / column_m;
  }
};

absl::Status ValidateTraversal(const Traversal& traversal, size_t class_count);

// Covers the box, with a margin of at least a tile. A column is free if nothing is in its band and
// either its ground was seen, or ground was seen nearby and rays have passed just above it.
absl::StatusOr<GroundMap> BuildGroundMap(MapReader& map, const Eigen::AlignedBox3d& box,
                                         const Traversal& traversal);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_GROUND_MAP_H_
