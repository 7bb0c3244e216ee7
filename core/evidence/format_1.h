// Evidence that was stored in format 1 has no geometry of its own.
#ifndef RVSM_CORE_EVIDENCE_FORMAT_1_H_
#define RVSM_CORE_EVIDENCE_FORMAT_1_H_

#include "core/evidence/tile_evidence.h"

namespace rvsm {

// A mark at the centroid of each record that still stands, and the free space that the tile had.
Geometry GeometryOfFormat1(const TileEvidence& tile);

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_FORMAT_1_H_
