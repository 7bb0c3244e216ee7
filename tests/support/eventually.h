// Waits for something another thread or process will do.
#ifndef RVSM_TESTS_SUPPORT_EVENTUALLY_H_
#define RVSM_TESTS_SUPPORT_EVENTUALLY_H_

#include "absl/time/clock.h"

namespace rvsm {

// The limit only ends a test that would otherwise hang; it is no measure of speed.
template <typename Condition>
bool Eventually(Condition condition) {
  for (const absl::Time limit = absl::Now() + absl::Seconds(60); absl::Now() < limit;) {
    if (condition()) return true;
    absl::SleepFor(absl::Milliseconds(10));
  }
  return false;
}

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_EVENTUALLY_H_
