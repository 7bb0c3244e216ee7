// How the core lets a caller that has threads use a second one.
#ifndef RVSM_CORE_RUN_BOTH_H_
#define RVSM_CORE_RUN_BOTH_H_

#include <future>

#include "absl/functional/function_ref.h"

namespace rvsm {

enum class Threads { kOne, kTwo };

// Returns once both are done. They must not depend on each other.
inline void RunBoth(Threads threads, absl::FunctionRef<void()> one,
                    absl::FunctionRef<void()> other) {
  // With both policies, it is deferred if no thread can be started.
  const auto policy =
      threads == Threads::kTwo ? std::launch::async | std::launch::deferred : std::launch::deferred;
  std::future<void> second = std::async(policy, other);
  one();
  second.get();
}

// A scan's acknowledgement waits for all of its work, so a large one is shared out.
inline Threads ThreadsForPoints(size_t points) {
  return points >= 20'000 ? Threads::kTwo : Threads::kOne;
}

}  // namespace rvsm

#endif  // RVSM_CORE_RUN_BOTH_H_
