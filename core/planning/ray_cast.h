// Follows rays through the occupancy voxels.
#ifndef RVSM_CORE_PLANNING_RAY_CAST_H_
#define RVSM_CORE_PLANNING_RAY_CAST_H_

#include <span>

#include "core/query/map_reader.h"
#include "rvsm/planning.h"

namespace rvsm {

// `check` is called now and then, and its first error ends the work.
absl::StatusOr<RayHits> CastRays(MapReader& map, std::span<const Ray> rays, double max_range_m,
                                 const std::function<absl::Status()>& check = absl::OkStatus);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_RAY_CAST_H_
