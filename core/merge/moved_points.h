// Carries a part's votes and marks over to a map's own cells and columns.
#ifndef RVSM_CORE_MERGE_MOVED_POINTS_H_
#define RVSM_CORE_MERGE_MOVED_POINTS_H_

#include "core/merge/part_move.h"

namespace rvsm {

// Each keeps its place. But a mark stands for its whole column, which lies across several of the
// map's: so an obstacle puts the others in doubt, a hole reaches them all, and level ground fills
// those that it covers wholly.
void MovePoints(const PartMove& move, TileDrafts& drafts);

}  // namespace rvsm

#endif  // RVSM_CORE_MERGE_MOVED_POINTS_H_
