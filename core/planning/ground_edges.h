// Finds where the ground itself is in the way: steps that are too high and slopes that are too
// steep.
#ifndef RVSM_CORE_PLANNING_GROUND_EDGES_H_
#define RVSM_CORE_PLANNING_GROUND_EDGES_H_

#include "core/planning/ground_surface.h"

namespace rvsm {

// Whether the vehicle cannot go from one column's ground to the other's, `run_m` away.
bool IsTooSteep(const ColumnGround& from, const ColumnGround& to, float run_m,
                const Vehicle& vehicle);

// Blocks the columns on both sides of such a step, and those on such a slope. A step counts as up
// or down as the vehicle meets it on its way from the foothold.
void BlockEdges(const ColumnGrid& grid, const Vehicle& vehicle, GroundSurface& ground);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_GROUND_EDGES_H_
