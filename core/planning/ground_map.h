// Finds the ground and what stands on it. Costmaps and path checks both read this.
#ifndef RVSM_CORE_PLANNING_GROUND_MAP_H_
#define RVSM_CORE_PLANNING_GROUND_MAP_H_

#include <Eigen/Geometry>
#include <optional>
#include <vector>

#include "core/planning/column_rules.h"
#include "core/query/map_reader.h"
#include "rvsm/planning.h"

namespace rvsm {

// Ground this far outside a box is followed too, so that the box does not change the answer.
inline constexpr double kGroundMarginM = 4;

struct GroundMap : ColumnGrid {
  std::vector<ColumnGround> columns;
  std::vector<float> level;  // As in GroundSurface. Both are empty if no ground was found.
  // As in Costmap. Outside the box that was asked for, all are unknown.
  std::vector<uint8_t> cost;
  std::vector<uint8_t> ground_class;
  std::vector<float> ground_height;
};

// Where a vehicle stands.
struct Stance {
  Eigen::Vector3d position;
  bool on_ground = false;  // It drove here, so the position's height is the ground's.
};

// The columns under the box, and a margin around it.
absl::StatusOr<ColumnGrid> GridOver(const MapReader& map, const Eigen::AlignedBox3d& box);

absl::Status ValidateTraversal(const Traversal& traversal, const MapReader& map);

// Covers the box and the stance, with a margin. Without a stance, the box's heights choose the
// level, and a step must be low enough both ways. Columns up to `beyond_m` outside the box get
// their costs too. It reserves `result_bytes` for a caller that first lets go of `columns` and
// `level`.
absl::StatusOr<GroundMap> BuildGroundMap(MapReader& map, const Eigen::AlignedBox3d& box,
                                         const Traversal& traversal,
                                         const std::optional<Stance>& stance, double beyond_m = 0,
                                         size_t result_bytes = 0);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_GROUND_MAP_H_
