// Carries a part's free space over to a map's own voxels and blocks.
#ifndef RVSM_CORE_MERGE_MOVED_SPACE_H_
#define RVSM_CORE_MERGE_MOVED_SPACE_H_

#include "core/merge/part_move.h"

namespace rvsm {

// A voxel of the map is free only if all that it overlaps in the file is. Likewise a block has been
// seen through only as often and as lately as all that it overlaps.
void MoveSpace(const PartMove& move, TileDrafts& drafts);

}  // namespace rvsm

#endif  // RVSM_CORE_MERGE_MOVED_SPACE_H_
