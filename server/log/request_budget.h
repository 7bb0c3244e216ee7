// Bounds the memory of batches that have been read and are waiting for their turn.
#ifndef RVSM_SERVER_LOG_REQUEST_BUDGET_H_
#define RVSM_SERVER_LOG_REQUEST_BUDGET_H_

#include <list>

#include "absl/time/time.h"
#include "server/process/cancel_check.h"

namespace rvsm {

// A stream that has no share is not read, which holds its sender back. A message's size is known
// only once it has been read, so a share starts as a guess. A guess soon stops counting, or idle
// streams would use the budget up. Thread-safe.
class RequestBudget {
 private:
  struct Claim {
    size_t sender = 0;  // A hash of its name.
    size_t bytes = 0;
    absl::Time counts_until = absl::InfinitePast();
    bool granted = false;
  };

 public:
  // For one message. It must not outlive the budget.
  class Share {
   public:
    explicit Share(RequestBudget& budget);
    ~Share();
    Share(const Share&) = delete;
    Share& operator=(const Share&) = delete;

    // Waits until the budget is not used up. The sender that holds the least of it goes first.
    absl::Status Reserve(const std::string& sender, size_t guess_bytes, const CancelCheck& check);
    void Settle(const std::string& sender, size_t bytes);

   private:
    RequestBudget& budget_;
    std::list<Claim>::iterator claim_;
  };

  explicit RequestBudget(size_t bytes) : bytes_(bytes) {}

 private:
  void GrantNext() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const size_t bytes_;
  absl::Mutex mutex_;
  std::list<Claim> claims_ ABSL_GUARDED_BY(mutex_);  // Oldest first.
};

}  // namespace rvsm

#endif  // RVSM_SERVER_LOG_REQUEST_BUDGET_H_
