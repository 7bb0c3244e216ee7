// Baselines in memory for the last few dozen scans of each map, so that revising those replays a
// few batches and not their whole segment. Evidence is immutable, so keeping one copies nothing.
#ifndef RVSM_SERVER_STATE_RECENT_BASELINES_H_
#define RVSM_SERVER_STATE_RECENT_BASELINES_H_

#include <map>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/evidence/tile_evidence.h"
#include "core/mutex_lock.h"
#include "server/store/keys.h"

namespace rvsm {

// A map's log is divided into stretches. Each has the evidence that it overwrote, as a segment has.
// The oldest are forgotten to stay within the memory. Thread-safe.
class RecentBaselines {
 public:
  using Tiles = absl::flat_hash_map<TileKey, SharedEvidence>;

  explicit RecentBaselines(size_t most_bytes) : most_bytes_(most_bytes) {}

  // Before a batch is merged, in the order of the log. It may begin a stretch.
  void NoteBatch(MapId map, uint64_t position, uint16_t source);
  // Before that batch changes the tile.
  void Keep(const TileAddress& address, const SharedEvidence& before);

  // The positions at which the map's stretches begin, in order.
  std::vector<uint64_t> Starts(MapId map) const;
  // Takes evidence that was read before the call back to the start of a stretch. False if that is
  // forgotten.
  bool Rewind(MapId map, uint64_t start, Tiles& tiles) const;
  // After a revision, this is what the tiles held at the start of that stretch.
  void Replace(MapId map, uint64_t start, const Tiles& tiles);
  // Forgets the map's stretches that begin before this position.
  void ForgetBefore(MapId map, uint64_t position);
  // Holds it to this share of its memory from now on.
  void SetShare(double share);

 private:
  struct Stretch {
    Tiles before;
    size_t bytes = 0;
    absl::flat_hash_map<uint16_t, int> batches;  // By source.
  };
  using Stretches = std::map<std::pair<MapId, uint64_t>, Stretch>;

  // Null if it has none.
  Stretch* Latest(MapId map) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Put(Stretch& stretch, const TileKey& tile, const SharedEvidence& evidence)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Drop(Stretches::iterator stretch) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void FitInMemory() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const size_t most_bytes_;
  mutable absl::Mutex mutex_;
  Stretches stretches_ ABSL_GUARDED_BY(mutex_);
  size_t bytes_ ABSL_GUARDED_BY(mutex_) = 0, allowed_bytes_ ABSL_GUARDED_BY(mutex_) = most_bytes_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STATE_RECENT_BASELINES_H_
