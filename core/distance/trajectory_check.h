// Sweeps spheres through the distance field.
#ifndef RVSM_CORE_DISTANCE_TRAJECTORY_CHECK_H_
#define RVSM_CORE_DISTANCE_TRAJECTORY_CHECK_H_

#include <span>

#include "core/query/map_reader.h"
#include "rvsm/distance.h"

namespace rvsm {

// Refuses more than one request may have.
absl::Status CheckTrajectoryCounts(size_t trajectories, size_t spheres);

absl::StatusOr<Clearances> CheckTrajectories(MapReader& map,
                                             std::span<const Trajectory> trajectories,
                                             const DistanceOptions& options);

}  // namespace rvsm

#endif  // RVSM_CORE_DISTANCE_TRAJECTORY_CHECK_H_
