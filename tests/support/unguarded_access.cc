// `./dev lint` fails unless Clang rejects this file, which shows that it checks lock annotations.
#include "core/mutex_lock.h"

struct Counter {
  int Guarded() {
    const rvsm::MutexLock lock(mutex);
    return count;
  }
  int Unguarded() { return count; }

  absl::Mutex mutex;
  int count ABSL_GUARDED_BY(mutex) = 0;
};
