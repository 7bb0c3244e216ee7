// Works out the evidence of some tiles anew, from their baselines at the start of a segment and the
// batches logged since. Sums could be subtracted, but the latest times in the evidence cannot.
#ifndef RVSM_SERVER_REVISIONS_TILE_REPLAY_H_
#define RVSM_SERVER_REVISIONS_TILE_REPLAY_H_

#include "server/state/state.h"

namespace rvsm {

struct ReplayFrom {
  uint64_t segment_start = 0;
  uint64_t first_revised = 0;  // Any recent baseline up to this position will do instead.
};

struct ReplayedTiles {
  size_t count = 0;  // How many, from the first, fitted in the memory. At least one.
  TileBox emptied;   // Around those that had points and now have none.
};

// Puts the result in the unsaved evidence. `tiles` are in the order of their keys in the store.
// Ingest goes on meanwhile, but for the last few batches. At every moment the store is one from
// which the same replay can start again.
absl::StatusOr<ReplayedTiles> ReplayTiles(State& state, const State::Links& links, Map& map,
                                          const ReplayFrom& from, std::span<const TileKey> tiles,
                                          size_t memory_bytes, const CancelCheck& check);

}  // namespace rvsm

#endif  // RVSM_SERVER_REVISIONS_TILE_REPLAY_H_
