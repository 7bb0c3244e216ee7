// Abseil's locks, made of plain atomics, for builds with ThreadSanitizer. The system's Abseil is
// not instrumented, so the sanitizer would see none of its locking. These definitions are hidden:
// they serve the project's code, and libraries keep their own.
#include "absl/synchronization/mutex.h"
#include "absl/time/clock.h"

namespace absl {
namespace {

constexpr intptr_t kWriter = 1, kWriterWaits = 2, kReader = 4;

void Nap() { SleepFor(Microseconds(100)); }

// A condition variable may wake for no reason, so this one needs no signal.
void LetOthersIn(Mutex& mutex) ABSL_NO_THREAD_SAFETY_ANALYSIS {
  mutex.Unlock();
  SleepFor(Milliseconds(2));
  mutex.Lock();
}

}  // namespace

void Mutex::Lock() {
  for (;; Nap()) {
    intptr_t state = mu_.load(std::memory_order_relaxed) & kWriterWaits;
    if (mu_.compare_exchange_strong(state, kWriter, std::memory_order_acquire,
                                    std::memory_order_relaxed))
      return;
    mu_.fetch_or(kWriterWaits, std::memory_order_relaxed);
  }
}

void Mutex::Unlock() { mu_.fetch_and(~kWriter, std::memory_order_release); }

void Mutex::ReaderLock() {
  for (;; Nap()) {
    intptr_t state = mu_.load(std::memory_order_relaxed) & ~(kWriter | kWriterWaits);
    if (mu_.compare_exchange_strong(state, state + kReader, std::memory_order_acquire,
                                    std::memory_order_relaxed))
      return;
  }
}

void Mutex::ReaderUnlock() { mu_.fetch_sub(kReader, std::memory_order_release); }

bool Mutex::AwaitWithDeadline(const Condition& cond, Time deadline) {
  while (!cond.Eval()) {
    if (Now() >= deadline) return false;
    LetOthersIn(*this);
  }
  return true;
}

bool Mutex::AwaitWithTimeout(const Condition& cond, Duration timeout) {
  return AwaitWithDeadline(cond, Now() + timeout);
}

void Mutex::Await(const Condition& cond) { AwaitWithDeadline(cond, InfiniteFuture()); }

void Mutex::LockWhen(const Condition& cond) {
  Lock();
  Await(cond);
}

void CondVar::Wait(Mutex* mu) { LetOthersIn(*mu); }

bool CondVar::WaitWithTimeout(Mutex* mu, Duration /*timeout*/) {
  LetOthersIn(*mu);
  return false;
}

}  // namespace absl
