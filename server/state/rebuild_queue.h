// The revisions that are on disk but not yet in the evidence.
#ifndef RVSM_SERVER_STATE_REBUILD_QUEUE_H_
#define RVSM_SERVER_STATE_REBUILD_QUEUE_H_

#include <atomic>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "core/mutex_lock.h"
#include "server/process/cancel_check.h"
#include "server/store/keys.h"
#include "server/store/store.h"

namespace rvsm {

// Thread-safe.
class RebuildQueue {
 public:
  struct Job {
    MapId map = 0;
    uint64_t segment_start = 0;  // Nothing before it has changed.
    absl::flat_hash_set<TileKey> tiles;
    bool recovered = false;       // An earlier run may have done part of it.
    uint64_t first_position = 0;  // Of the batches revised, if it is known.
    uint64_t number = 0;
    absl::Time added;
  };
  using Jobs = std::vector<std::shared_ptr<const Job>>;

  explicit RebuildQueue(Store& store) : store_(store) {}

  absl::Status Load();
  // Stores the job together with `writes`, durably. One caller at a time.
  absl::Status Add(Job job, Store::Writes& writes);

  // All the jobs of the map that has waited longest, or none if none is due within `timeout`.
  Jobs Take(absl::Duration timeout);
  // After a failure the jobs stay, and are due again some seconds later.
  absl::Status Finish(const Jobs& jobs, absl::Status outcome);

  // For the map's jobs so far. Fails if their last attempt has.
  absl::Status Wait(MapId map, const CancelCheck& check);

  Jobs JobsOf(MapId map) const;
  // The seconds the tile has waited, if a job holds it.
  std::optional<double> Staleness(const TileAddress& address) const;
  // The start of the first segment that a job needs.
  uint64_t NeededFrom() const;

 private:
  struct Backlog {
    Jobs jobs;  // In order of number; never empty.
    absl::Time due;
    absl::Status failure;
  };

  void Insert(Job job);

  Store& store_;
  std::atomic<uint64_t> next_number_ = 0;
  std::atomic<bool> empty_ = true;  // Spares queries the lock.
  mutable absl::Mutex mutex_;
  absl::CondVar added_;
  std::map<MapId, Backlog> backlogs_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STATE_REBUILD_QUEUE_H_
