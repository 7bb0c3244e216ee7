#include "client/connection.h"

#include <cerrno>
#include <thread>

#include "absl/time/clock.h"
#include "core/mutex_lock.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

// gRPC takes such a lock between connect() and its look at errno. Only the first queue of two
// waiters in a process is at stake, and ctest gives each test a process.
TEST(Connection, LeavesNoStartUpWorkToALockThatIsContendedLater) {
  const auto connection = Must(Connection::Open("127.0.0.1:1", {}));
  absl::Mutex mutex;
  const auto wait = [&mutex] {
    errno = EINPROGRESS;
    const MutexLock lock(mutex);
    EXPECT_NE(errno, ENOENT);
  };
  std::jthread first, second;
  const MutexLock held(mutex);
  first = std::jthread(wait), second = std::jthread(wait);
  absl::SleepFor(absl::Milliseconds(200));
}

}  // namespace
}  // namespace rvsm
