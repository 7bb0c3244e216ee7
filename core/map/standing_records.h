// Separates the records of things that are still there from those of things that have left.
#ifndef RVSM_CORE_MAP_STANDING_RECORDS_H_
#define RVSM_CORE_MAP_STANDING_RECORDS_H_

#include <vector>

#include "core/map/neighborhood.h"

namespace rvsm {

// Replaces `out` with the tile's records that still stand. `above` is the tile on top of it, if
// any. Rays never pass through the ground's own voxels, so what a departed car left in them goes
// with the record of the same class in the voxel above.
void StandingRecords(const TileEvidence& tile, const TileEvidence* above,
                     std::vector<const CellRecord*>& out);

}  // namespace rvsm

#endif  // RVSM_CORE_MAP_STANDING_RECORDS_H_
