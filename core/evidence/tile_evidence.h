// The evidence a submap is a function of: that of its tile and of the 26 tiles around it.
#ifndef RVSM_CORE_EVIDENCE_TILE_EVIDENCE_H_
#define RVSM_CORE_EVIDENCE_TILE_EVIDENCE_H_

#include <array>
#include <memory>

#include "core/evidence/cells.h"
#include "core/evidence/sightings.h"
#include "core/space/tile.h"

namespace rvsm {

// Either part is null where the map has none.
struct TileEvidence {
  std::shared_ptr<const Cells> cells;
  std::shared_ptr<const Sightings> sightings;

  // Whether the record is of something that has since been seen to be gone.
  bool IsGone(const CellRecord& record) const {
    return sightings && sightings->ClearedSince(VoxelOf(record), record.last_time_ns);
  }
};

using Neighborhood = std::array<TileEvidence, kNeighborhoodSize>;  // Indexed as NeighborOffset.

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_TILE_EVIDENCE_H_
