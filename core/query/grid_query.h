// Answers a 3D grid query a chunk at a time.
#ifndef RVSM_CORE_QUERY_GRID_QUERY_H_
#define RVSM_CORE_QUERY_GRID_QUERY_H_

#include <functional>

#include "core/query/map_reader.h"
#include "rvsm/grid.h"

namespace rvsm {

// Calls `emit` at least once, with at most `chunk_cells` cells each time, and stops at its first
// error. Cells come in order of index unless only the occupied ones are wanted.
absl::Status QueryGrid(MapReader& map, const GridQuery& query, size_t chunk_cells,
                       const std::function<absl::Status(GridChunk&)>& emit);

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_GRID_QUERY_H_
