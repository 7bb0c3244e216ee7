#include "server/rpc/request_budget.h"

#include "absl/time/clock.h"

namespace rvsm {

RequestBudget::Share::Share(RequestBudget& budget) : budget_(budget) {
  absl::MutexLock lock(&budget_.mutex_);
  claim_ = budget_.claims_.emplace(budget_.claims_.end());
}

RequestBudget::Share::~Share() {
  absl::MutexLock lock(&budget_.mutex_);
  budget_.claims_.erase(claim_);
  budget_.GrantNext();
}

absl::Status RequestBudget::Share::Reserve(size_t guess_bytes, const Check& check) {
  absl::MutexLock lock(&budget_.mutex_);
  claim_->bytes = std::max<size_t>(guess_bytes, 1);
  budget_.GrantNext();
  return AwaitOrFail(
      budget_.mutex_, [this] { return claim_->granted; },
      [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
        budget_.GrantNext();  // Guesses may have lapsed.
        return check();
      });
}

void RequestBudget::Share::Settle(size_t bytes) {
  absl::MutexLock lock(&budget_.mutex_);
  *claim_ = {bytes, absl::InfiniteFuture(), true};
  budget_.GrantNext();
}

void RequestBudget::GrantNext() {
  constexpr absl::Duration kGuessLasts = absl::Milliseconds(250);
  const absl::Time now = absl::Now();
  size_t used = 0;
  for (const Claim& claim : claims_) used += claim.counts_until > now ? claim.bytes : 0;
  for (Claim& claim : claims_) {
    if (used >= bytes_) return;
    if (claim.granted || claim.bytes == 0) continue;
    claim = {claim.bytes, now + kGuessLasts, true};
    used += claim.bytes;
  }
}

}  // namespace rvsm
