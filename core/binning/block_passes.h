// Finds the blocks that a scan saw through as a whole.
#ifndef RVSM_CORE_BINNING_BLOCK_PASSES_H_
#define RVSM_CORE_BINNING_BLOCK_PASSES_H_

#include "core/binning/tile_delta.h"

namespace rvsm {

// A block is passed if rays at most this far apart went through it and on every side of it. Nothing
// as wide and as high as this can then have been in it.
inline constexpr float kPassWidthM = 0.3F, kPassHeightM = 0.5F;

// Sets `passed` in the deltas. Those that are not `wanted` are left without.
void AddBlockPasses(const BatchView& view, const ColumnFilter& wanted, TileDeltas& deltas);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_BLOCK_PASSES_H_
