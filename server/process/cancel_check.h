// How a wait learns that it is no longer wanted.
#ifndef RVSM_SERVER_PROCESS_CANCEL_CHECK_H_
#define RVSM_SERVER_PROCESS_CANCEL_CHECK_H_

#include <functional>
#include <stop_token>

#include "absl/status/status.h"
#include "core/mutex_lock.h"
#include "core/status_macros.h"

namespace rvsm {

// For a background thread. The token must outlive the check.
inline CancelCheck UntilStopped(const std::stop_token& stop) {
  return [&stop] {
    return stop.stop_requested() ? absl::UnavailableError("the server is stopping")
                                 : absl::OkStatus();
  };
}

// Waits for `done`, a condition on what `mutex` guards.
template <typename Done>
absl::Status AwaitOrFail(absl::Mutex& mutex, const Done& done, const CancelCheck& check)
    ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex) {
  while (!mutex.AwaitWithTimeout(absl::Condition(&done), absl::Milliseconds(100))) {
    if (absl::Status status = check(); !status.ok()) return status;
  }
  return absl::OkStatus();
}

}  // namespace rvsm

#endif  // RVSM_SERVER_PROCESS_CANCEL_CHECK_H_
