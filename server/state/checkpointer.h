// Saves the evidence from time to time, so that a restart replays only the tail of the log, and
// trims the log.
#ifndef RVSM_SERVER_STATE_CHECKPOINTER_H_
#define RVSM_SERVER_STATE_CHECKPOINTER_H_

#include <thread>

#include "server/state/state.h"

namespace rvsm {

struct CheckpointPolicy {
  absl::Duration interval = absl::Seconds(10);
  uint64_t max_tail_bytes = uint64_t{256} << 20;  // Of log that a restart would replay.
};

// Runs a thread of its own. Thread-safe.
class Checkpointer {
 public:
  Checkpointer(State& state, const CheckpointPolicy& policy, size_t max_unsaved_bytes)
      : state_(state), policy_(policy), max_unsaved_bytes_(max_unsaved_bytes) {}

  // Restores the state from the last checkpoint and the log. Call once, before Start.
  absl::Status Recover();
  void Start();

  absl::Status Save() { return SaveThen(absl::OkStatus); }
  // Runs `next` before any other checkpoint.
  absl::Status SaveThen(const std::function<absl::Status()>& next);
  // Saves first if too much evidence is unsaved, which holds ingest back to the disk's pace.
  absl::Status MakeRoom();
  // Keeps checkpoints away for as long as the lock lives.
  [[nodiscard]] absl::MutexLock Pause() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    return absl::MutexLock(&mutex_);
  }

 private:
  absl::Status SaveLocked() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::StatusOr<uint64_t> AddImages(const EvidenceTable<Sightings>::Snapshot& tiles,
                                     Store::Writes& writes) const;
  Retention::Progress ProgressTo(uint64_t log_end, uint64_t baseline_bytes) const;
  absl::Status SaveIfChanged();
  size_t UnsavedBytes() const {
    return state_.cells.unsaved_bytes() + state_.sightings.unsaved_bytes();
  }
  void Run(const std::stop_token& stop);

  State& state_;
  const CheckpointPolicy policy_;
  const size_t max_unsaved_bytes_;
  absl::Mutex mutex_;
  std::atomic<uint64_t> saved_position_ = 0;
  bool saved_pending_tiles_ ABSL_GUARDED_BY(mutex_) = true;
  std::jthread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STATE_CHECKPOINTER_H_
