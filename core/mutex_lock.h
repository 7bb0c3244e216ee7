// Holds an absl::Mutex for a scope. Abseil's own guards take a pointer before release 20250814, and
// deprecate that form since.
#ifndef RVSM_CORE_MUTEX_LOCK_H_
#define RVSM_CORE_MUTEX_LOCK_H_

#include "absl/base/config.h"
#include "absl/synchronization/mutex.h"

namespace rvsm {

#if defined(ABSL_LTS_RELEASE_VERSION) && ABSL_LTS_RELEASE_VERSION < 20250814
inline absl::Mutex* GuardArgument(absl::Mutex& mutex) { return &mutex; }
#else
inline absl::Mutex& GuardArgument(absl::Mutex& mutex) { return mutex; }
#endif

class ABSL_SCOPED_LOCKABLE MutexLock {
 public:
  explicit MutexLock(absl::Mutex& mutex) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex)
      : guard_(GuardArgument(mutex)) {}
  ~MutexLock() ABSL_UNLOCK_FUNCTION() {}

 private:
  absl::MutexLock guard_;
};

class ABSL_SCOPED_LOCKABLE ReaderLock {
 public:
  explicit ReaderLock(absl::Mutex& mutex) ABSL_SHARED_LOCK_FUNCTION(mutex)
      : guard_(GuardArgument(mutex)) {}
  ~ReaderLock() ABSL_UNLOCK_FUNCTION() {}

 private:
  absl::ReaderMutexLock guard_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_MUTEX_LOCK_H_
