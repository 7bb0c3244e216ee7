// Answers a costmap query.
#ifndef RVSM_CORE_PLANNING_COSTMAP_H_
#define RVSM_CORE_PLANNING_COSTMAP_H_

#include "core/query/map_reader.h"
#include "rvsm/planning.h"

namespace rvsm {

// For one that a caller has made.
absl::Status ValidateCostmap(const Costmap& costmap);

absl::StatusOr<Costmap> BuildCostmap(MapReader& map, const CostmapQuery& query);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_COSTMAP_H_
