// Finds the separate things of some classes, from the surfaces that stand in a map now.
#ifndef RVSM_CORE_OBJECTS_OBJECT_QUERY_H_
#define RVSM_CORE_OBJECTS_OBJECT_QUERY_H_

#include "core/query/map_reader.h"
#include "rvsm/objects.h"

namespace rvsm {

absl::StatusOr<Objects> FindObjects(MapReader& map, const ObjectQuery& query);

}  // namespace rvsm

#endif  // RVSM_CORE_OBJECTS_OBJECT_QUERY_H_
