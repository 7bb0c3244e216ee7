// Samples the distance field on a grid, a brick of cells at a time.
#ifndef RVSM_CORE_DISTANCE_DISTANCE_GRID_H_
#define RVSM_CORE_DISTANCE_DISTANCE_GRID_H_

#include <functional>

#include "core/query/map_reader.h"
#include "rvsm/distance.h"

namespace rvsm {

struct DistanceBrick {
  std::array<uint32_t, 3> grid_size{};
  std::vector<uint32_t> indices;  // In the grid.
  Distances cells;                // An entry an index.
};

// Calls `emit` until each cell has been given once, and stops at its first error.
absl::Status QueryDistanceBricks(MapReader& map, const DistanceGridQuery& query,
                                 const std::function<absl::Status(const DistanceBrick&)>& emit);
// The first brick gives an empty grid its size. Refuses a brick that does not fit.
absl::Status PlaceBrick(const DistanceBrick& brick, DistanceGrid& grid);

absl::StatusOr<DistanceGrid> QueryDistanceGrid(MapReader& map, const DistanceGridQuery& query);

}  // namespace rvsm

#endif  // RVSM_CORE_DISTANCE_DISTANCE_GRID_H_
