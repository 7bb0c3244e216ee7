// Hands a watcher's new boxes from the thread that reads them to the one that serves the watch.
#ifndef RVSM_SERVER_RPC_WATCH_MOVES_H_
#define RVSM_SERVER_RPC_WATCH_MOVES_H_

#include <functional>
#include <optional>
#include <utility>

#include "core/mutex_lock.h"
#include "rvsm/v1/geometry.pb.h"

namespace rvsm {

// Thread-safe.
class WatchMoves {
 public:
  // Without a box, it only wakes the serving thread.
  void Put(const std::optional<v1::Box>& box) {
    MutexLock lock(mutex_);
    if (box) box_ = box;
    if (wake_) wake_();
  }
  // The newest box, if one has come since the last call.
  std::optional<v1::Box> Take() {
    MutexLock lock(mutex_);
    return std::exchange(box_, std::nullopt);
  }
  void WakeWith(std::function<void()> wake) {
    MutexLock lock(mutex_);
    wake_ = std::move(wake);
  }

 private:
  absl::Mutex mutex_;
  std::optional<v1::Box> box_ ABSL_GUARDED_BY(mutex_);
  std::function<void()> wake_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_WATCH_MOVES_H_
