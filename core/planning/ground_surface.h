// Follows the ground outwards from a foothold, over every column of a grid.
#ifndef RVSM_CORE_PLANNING_GROUND_SURFACE_H_
#define RVSM_CORE_PLANNING_GROUND_SURFACE_H_

#include <vector>

#include "core/planning/column_rules.h"
#include "core/planning/foothold.h"

namespace rvsm {

struct GroundSurface {
  std::vector<ColumnGround> columns;
  std::vector<float> level;      // From which the next columns were approached.
  std::vector<uint32_t> effort;  // It grows along the way from the foothold.
};

// Seen ground is followed first. The level is carried across gaps and under obstacles only to the
// columns that no such ground leads to.
absl::StatusOr<GroundSurface> FollowGround(MapReader& map, ColumnMarks& marks,
                                           const Vehicle& vehicle, const Foothold& start);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_GROUND_SURFACE_H_
