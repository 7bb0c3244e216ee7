// The locks of a Mapper, which are not Abseil's since the core does not link those.
#ifndef RVSM_CORE_MAP_LOCK_H_
#define RVSM_CORE_MAP_LOCK_H_

#include <chrono>
#include <mutex>
#include <shared_mutex>

#include "core/status_macros.h"

namespace rvsm {

// Calls `check` now and then while it waits.
template <typename Lock>
absl::StatusOr<Lock> Acquire(typename Lock::mutex_type& mutex, const CancelCheck& check) {
  Lock lock(mutex, std::try_to_lock);
  // ThreadSanitizer knows timed locks only on this clock.
  while (!lock &&
         !lock.try_lock_until(std::chrono::system_clock::now() + std::chrono::milliseconds(50)))
    RVSM_RETURN_IF_ERROR(check());
  return lock;
}

using TurnLock = std::unique_lock<std::timed_mutex>;

// For many readers or one writer. A stream of readers cannot keep a writer out.
class MapLock {
 public:
  using Reading = std::shared_lock<std::shared_timed_mutex>;
  using Writing = std::unique_lock<std::shared_timed_mutex>;

  absl::StatusOr<Reading> Read(const CancelCheck& check) { return InTurn<Reading>(check); }
  absl::StatusOr<Writing> Write(const CancelCheck& check) { return InTurn<Writing>(check); }

 private:
  template <typename Lock>
  absl::StatusOr<Lock> InTurn(const CancelCheck& check) {
    RVSM_ASSIGN_OR_RETURN(const TurnLock turn, Acquire<TurnLock>(turn_, check));
    return Acquire<Lock>(mutex_, check);
  }

  std::timed_mutex turn_;
  std::shared_timed_mutex mutex_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_MAP_LOCK_H_
