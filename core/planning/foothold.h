// Chooses where to start following the ground.
#ifndef RVSM_CORE_PLANNING_FOOTHOLD_H_
#define RVSM_CORE_PLANNING_FOOTHOLD_H_

#include <Eigen/Geometry>
#include <optional>

#include "core/planning/column_marks.h"

namespace rvsm {

struct Foothold {
  int x = 0, y = 0;  // A column.
  float level = 0;   // The ground's height there.
  float gap_m = 0;   // How far away that ground was seen.
};

// How far above a vehicle's given position its ground is still looked for.
inline constexpr float kGroundAboveM = 3;

// On the floor nearest to a place in the grid, from `depth_m` below it to kGroundAboveM above it.
Foothold FootholdAt(ColumnMarks& marks, const Eigen::Vector3d& place, double depth_m);

// On the lowest large floor between the box's heights, or else up to `depth_m` below them.
std::optional<Foothold> FootholdIn(ColumnMarks& marks, const Eigen::AlignedBox3d& box,
                                   double depth_m);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_FOOTHOLD_H_
