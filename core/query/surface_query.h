// Answers a surface query a chunk at a time.
#ifndef RVSM_CORE_QUERY_SURFACE_QUERY_H_
#define RVSM_CORE_QUERY_SURFACE_QUERY_H_

#include <functional>
#include "core/query/map_reader.h"
#include "rvsm/surface.h"

namespace rvsm {

// Calls `emit` at least once, and stops at its first error.
absl::Status QuerySurface(MapReader& map, const SurfaceQuery& query,
                          const std::function<absl::Status(const SurfaceChunk&)>& emit);

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_SURFACE_QUERY_H_
