// The distance from each cell of a costmap to the nearest blocked one.
#ifndef RVSM_CORE_PLANNING_PLANAR_DISTANCE_H_
#define RVSM_CORE_PLANNING_PLANAR_DISTANCE_H_

#include <span>

#include "rvsm/planning.h"

namespace rvsm {

// Fills in the distances and gradients of `out`. `wider` has its costs with a margin of so many
// cells on each side.
void AddPlanarDistances(std::span<const uint8_t> wider, int margin, const CostmapQuery& query,
                        Costmap& out);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_PLANAR_DISTANCE_H_
