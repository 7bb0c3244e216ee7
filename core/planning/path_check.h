// Answers a path check.
#ifndef RVSM_CORE_PLANNING_PATH_CHECK_H_
#define RVSM_CORE_PLANNING_PATH_CHECK_H_

#include "core/query/map_reader.h"
#include "rvsm/planning.h"

namespace rvsm {

absl::StatusOr<PathCheck> CheckPath(MapReader& map, const PathQuery& query);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_PATH_CHECK_H_
