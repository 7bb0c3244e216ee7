// Merges what a batch adds to a tile, and works out which submaps that outdates.
#ifndef RVSM_CORE_BINNING_MERGING_H_
#define RVSM_CORE_BINNING_MERGING_H_

#include "absl/container/flat_hash_map.h"
#include "core/binning/binning.h"
#include "core/evidence/tile_evidence.h"

namespace rvsm {

// The tile's evidence with the delta of a batch taken at `time_ns`.
SharedEvidence MergeDelta(const SharedEvidence& before, const TileDelta& delta, int64_t time_ns);

// The tiles whose submap lags their evidence. Each has an importance, which is about the share of
// its evidence that is new.
using OutdatedTiles = absl::flat_hash_map<TileKey, float>;

inline constexpr float kUrgentChange = 1;          // A tile's first points.
inline constexpr float kSignificantChange = 0.6F;  // The most that one kind of later change weighs.

// Adds the tiles whose submap may differ now that MergeDelta has made `after` of `before`.
void NoteOutdated(const SharedEvidence& before, const TileEvidence& after, const TileDelta& delta,
                  OutdatedTiles& outdated);

// Adds all the tiles that any change to `tile` could outdate.
void NoteOutdatedAround(const TileKey& tile, OutdatedTiles& outdated);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_MERGING_H_
