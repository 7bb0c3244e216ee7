// Merges a batch's evidence into a map's, and marks what it outdates.
#ifndef RVSM_SERVER_STATE_FOLD_H_
#define RVSM_SERVER_STATE_FOLD_H_

#include "core/binning/binning.h"
#include "server/state/state.h"

namespace rvsm {

// Reads the tiles that Fold will need, so that a batch can be refused before it is logged.
absl::Status Prefetch(State& state, const Map& map, const BatchEvidence& batch);

absl::Status Fold(State& state, Map& map, BatchEvidence& batch);

}  // namespace rvsm

#endif  // RVSM_SERVER_STATE_FOLD_H_
