#include "server/log/request_budget.h"

#include "absl/container/flat_hash_map.h"

#include "absl/time/clock.h"

namespace rvsm {

RequestBudget::Share::Share(RequestBudget& budget) : budget_(budget) {
  MutexLock lock(budget_.mutex_);
  claim_ = budget_.claims_.emplace(budget_.claims_.end());
}

RequestBudget::Share::~Share() {
  MutexLock lock(budget_.mutex_);
  budget_.claims_.erase(claim_);
  budget_.GrantNext();
}

absl::Status RequestBudget::Share::Reserve(const std::string& sender, size_t guess_bytes,
                                           const CancelCheck& check) {
  MutexLock lock(budget_.mutex_);
  *claim_ = {std::hash<std::string>()(sender), std::max<size_t>(guess_bytes, 1)};
  budget_.GrantNext();
  return AwaitOrFail(
      budget_.mutex_, [this] { return claim_->granted; },
      [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
        budget_.GrantNext();  // Guesses may have lapsed.
        return check();
      });
}

void RequestBudget::Share::Settle(const std::string& sender, size_t bytes) {
  MutexLock lock(budget_.mutex_);
  *claim_ = {std::hash<std::string>()(sender), bytes, absl::InfiniteFuture(), true};
  budget_.GrantNext();
}

void RequestBudget::GrantNext() {
  constexpr absl::Duration kGuessLasts = absl::Milliseconds(250);
  const absl::Time now = absl::Now();
  size_t used = 0;
  absl::flat_hash_map<size_t, size_t> held;
  const auto count = [&](const Claim& claim) {
    used += claim.bytes, held[claim.sender] += claim.bytes;
  };
  for (const Claim& claim : claims_) {
    if (claim.counts_until > now) count(claim);
  }
  while (used < bytes_) {
    Claim* next = nullptr;
    size_t least = SIZE_MAX;
    for (Claim& claim : claims_) {
      if (!claim.granted && claim.bytes > 0 && held[claim.sender] < least)
        next = &claim, least = held[claim.sender];
    }
    // Half is kept for senders that hold none, so that one with many streams leaves them room.
    if (next == nullptr || (least > 0 && used >= bytes_ / 2)) return;
    next->counts_until = now + kGuessLasts, next->granted = true;
    count(*next);
  }
}

}  // namespace rvsm
