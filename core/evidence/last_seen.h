// When a place in a tile was last seen.
#ifndef RVSM_CORE_EVIDENCE_LAST_SEEN_H_
#define RVSM_CORE_EVIDENCE_LAST_SEEN_H_

#include "core/evidence/tile_evidence.h"

namespace rvsm {

// As in Answers::last_seen_ns. The place is from 0 to 1 along each axis.
int64_t LastSeen(const TileEvidence& tile, const LocalPoint& place);

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_LAST_SEEN_H_
