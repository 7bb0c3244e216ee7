// Lets one map's batches be written side by side, and still be merged one at a time in the order of
// the log. A replay after a crash, or for a correction, then arrives at the same geometry.
#ifndef RVSM_SERVER_TABLES_MERGE_QUEUE_H_
#define RVSM_SERVER_TABLES_MERGE_QUEUE_H_

#include <cstdint>

#include "absl/functional/function_ref.h"
#include "core/mutex_lock.h"

namespace rvsm {

// Thread-safe.
class MergeQueue {
 public:
  // A place in the queue, which is given up when it is destroyed.
  class Turn {
   public:
    // `take_position` runs while no other batch can join.
    Turn(MergeQueue& queue, absl::FunctionRef<void()> take_position) : queue_(queue) {
      MutexLock lock(queue_.mutex_);
      number_ = queue_.joined_++;
      take_position();
    }
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn() {
      Wait();
      MutexLock lock(queue_.mutex_);
      ++queue_.finished_;
      queue_.moved_.SignalAll();
    }

    // Until all those ahead have been given up.
    void Wait() {
      MutexLock lock(queue_.mutex_);
      while (queue_.finished_ != number_) queue_.moved_.Wait(&queue_.mutex_);
    }

   private:
    MergeQueue& queue_;
    uint64_t number_ = 0;
  };

 private:
  absl::Mutex mutex_;
  absl::CondVar moved_;
  uint64_t joined_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t finished_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_MERGE_QUEUE_H_
