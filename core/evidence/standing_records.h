// Separates the records of things that are still there from those of things that have left.
#ifndef RVSM_CORE_EVIDENCE_STANDING_RECORDS_H_
#define RVSM_CORE_EVIDENCE_STANDING_RECORDS_H_

#include <array>
#include <vector>

#include "core/evidence/tile_evidence.h"

namespace rvsm {

// Whole blocks of a tile, as the cells from `low` up to but not including `high`.
struct CellBox {
  std::array<int, 3> low = {0, 0, 0};
  std::array<int, 3> high = {kCellsPerTile, kCellsPerTile, kCellsPerTile};
};

// Replaces `out` with the tile's records in `box` that still stand. `above` is the tile on top of
// it, if any. Rays never pass through the ground's own blocks, so what a departed car left in them
// goes with the record of the same class in the block above.
void StandingRecords(const TileEvidence& tile, const TileEvidence* above, const CellBox& box,
                     std::vector<const CellRecord*>& out);

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_STANDING_RECORDS_H_
