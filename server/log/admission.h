// Decides whose batch is worked on next.
#ifndef RVSM_SERVER_LOG_ADMISSION_H_
#define RVSM_SERVER_LOG_ADMISSION_H_

#include <cstdint>
#include <list>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "server/process/cancel_check.h"

namespace rvsm {

// Start-time fair queueing: sources that all want more than they can have get equal shares,
// however many streams they open, and one that wants less is served ahead of them. A source has one
// batch in progress at a time, so a resend finds the receipt of the first attempt. Thread-safe.
class Admission {
 public:
  explicit Admission(size_t slots) : slots_(slots) {}

  // Blocks until it is the source's turn. Unless it fails, Leave must follow.
  absl::Status Enter(const std::string& source, uint64_t cost, const CancelCheck& check);
  void Leave(const std::string& source);

  size_t waiting() const;

 private:
  struct Waiter {
    const std::string& source;
    uint64_t start = 0;  // On the clock below.
    bool admitted = false;
  };

  void AdmitNext() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const size_t slots_;
  mutable absl::Mutex mutex_;
  // Counts cost, not time: the start of the latest batch admitted.
  uint64_t clock_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::flat_hash_map<std::string, uint64_t> paid_until_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_set<std::string> busy_ ABSL_GUARDED_BY(mutex_);
  std::list<Waiter*> waiters_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_LOG_ADMISSION_H_
