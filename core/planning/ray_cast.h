// Follows rays through the occupancy voxels.
#ifndef RVSM_CORE_PLANNING_RAY_CAST_H_
#define RVSM_CORE_PLANNING_RAY_CAST_H_

#include <span>

#include "core/query/map_reader.h"
#include "rvsm/planning.h"

namespace rvsm {

absl::StatusOr<RayHits> CastRays(MapReader& map, std::span<const Ray> rays, double max_range_m);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_RAY_CAST_H_
