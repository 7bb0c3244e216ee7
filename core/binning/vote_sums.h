// Sums the votes of a batch's points into the cells of its tiles.
#ifndef RVSM_CORE_BINNING_VOTE_SUMS_H_
#define RVSM_CORE_BINNING_VOTE_SUMS_H_

#include <span>

#include "core/binning/tile_delta.h"

namespace rvsm {

// A point's vote for a class is one integer. From the top: the tile's slot in TileDeltas (16 bits),
// the cell (3 x 5), the class (8), the weight (8) and the offset in the cell (3 x 5).
inline constexpr int kVoteWeightShift = 15, kVoteClassShift = 23, kVoteCellShift = 31,
                     kVoteSlotShift = 46;

// Sets `cells`, `hit` and `reach`. There are fewer than 2^23 votes.
void SumVotes(std::span<const uint64_t> votes, int64_t time_ns, std::span<TileDelta> tiles);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_VOTE_SUMS_H_
