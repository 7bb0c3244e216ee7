// What to do about batches whose time cannot be right.
#ifndef RVSM_CORE_BINNING_CLOCKS_H_
#define RVSM_CORE_BINNING_CLOCKS_H_

#include <cstdint>
#include <string>

#include "core/binning/binning.h"
#include "core/evidence/tile_evidence.h"

namespace rvsm {

// How many of the delta's places count for nothing, because `before` saw them empty at a time that
// suggests a slow clock: more than a minute after the batch, or later by the same source.
uint64_t CountOutranked(const SharedEvidence& before, const TileDelta& delta, int64_t time_ns);

// For a batch with that many over all its tiles. Empty if they are too few to mean anything.
std::string SlowClockWarning(uint64_t outranked);

// For a batch stamped `time_ns` that arrived at `now_ns`, and so counts as taken then. Empty unless
// it is further ahead than the map's tolerance.
std::string FastClockWarning(const MapSpec& spec, int64_t time_ns, int64_t now_ns);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_CLOCKS_H_
