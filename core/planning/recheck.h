// Holds a costmap that was made elsewhere against a map's marks.
#ifndef RVSM_CORE_PLANNING_RECHECK_H_
#define RVSM_CORE_PLANNING_RECHECK_H_

#include "core/query/map_reader.h"
#include "rvsm/planning.h"

namespace rvsm {

// As Mapper::Recheck. The map need not have seen the ground, since the costmap gives its height.
absl::Status RecheckCostmap(MapReader& map, const Traversal& traversal, Costmap& costmap);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_RECHECK_H_
