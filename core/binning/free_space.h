// Finds the voxels that a scan's rays crossed, and those that its vehicle filled.
#ifndef RVSM_CORE_BINNING_FREE_SPACE_H_
#define RVSM_CORE_BINNING_FREE_SPACE_H_

#include "core/binning/tile_delta.h"
#include "core/run_both.h"

namespace rvsm {

// Casts a ray from the sensor to each voxel that has a return among the deltas' marks, and to each
// beam beyond the greatest range. Sets `seen`, adding the tiles that only rays reach. Those that
// are not `wanted` may be left incomplete.
void AddFreeSpace(const BatchView& view, const ColumnFilter& wanted, Threads threads,
                  TileDeltas& deltas);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_FREE_SPACE_H_
