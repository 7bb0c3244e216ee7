// Finds the tiles that hold points in a region, however much of it is empty.
#ifndef RVSM_SERVER_ENGINE_TILE_SEARCH_H_
#define RVSM_SERVER_ENGINE_TILE_SEARCH_H_

#include <vector>

#include "server/state/state.h"

namespace rvsm {

// Saved or not, in order of x, y and z. Refuses more than kMaxSurfaceTiles.
absl::StatusOr<std::vector<TileKey>> TilesWithPoints(const State& state, MapId map,
                                                     const TileRange& range,
                                                     const CancelCheck& check);

absl::Status CheckSurfaceTiles(size_t count);

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_TILE_SEARCH_H_
