// Slows one map's ingest while a replay for a revision cannot otherwise catch up with it.
#ifndef RVSM_SERVER_TABLES_INGEST_PACE_H_
#define RVSM_SERVER_TABLES_INGEST_PACE_H_

#include <atomic>

#include "server/process/cancel_check.h"

namespace rvsm {

// Thread-safe.
class IngestPace {
 public:
  // Before each new batch.
  absl::Status Wait(const CancelCheck& check) {
    MutexLock lock(mutex_);
    RVSM_RETURN_IF_ERROR(AwaitOrFail(
        mutex_, [this]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return !slowed_ || replayed_ >= 2; },
        check));
    replayed_ = 0;
    return absl::OkStatus();
  }

  // While it is slowed, one batch is let in for each two that are replayed.
  void Slow(bool slowed) {
    MutexLock lock(mutex_);
    slowed_ = slowed;
  }
  void NoteReplayed() {
    MutexLock lock(mutex_);
    ++replayed_, ++all_replayed_;
  }
  uint64_t all_replayed() const { return all_replayed_; }

 private:
  std::atomic<uint64_t> all_replayed_ = 0;
  absl::Mutex mutex_;
  bool slowed_ ABSL_GUARDED_BY(mutex_) = false;
  uint64_t replayed_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_INGEST_PACE_H_
