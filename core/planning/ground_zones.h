// Lays the zones that keep out or set a cost over the ground.
#ifndef RVSM_CORE_PLANNING_GROUND_ZONES_H_
#define RVSM_CORE_PLANNING_GROUND_ZONES_H_

#include "core/planning/ground_map.h"

namespace rvsm {

// A zone counts in a column if it overlaps the vehicle standing there. Where the height of the
// ground is not known, that may be any from `low_m` to `high_m` above the grid's origin.
absl::Status ApplyZones(const MapReader& map, double vehicle_height_m, double low_m, double high_m,
                        GroundMap& ground);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_GROUND_ZONES_H_
