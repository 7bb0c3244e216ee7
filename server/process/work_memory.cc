#include "server/process/work_memory.h"

#include <algorithm>

#include "absl/time/clock.h"
#include "server/process/heap.h"
#include "wire/too_large.h"

namespace rvsm {
namespace {

constexpr absl::Duration kLongestWait = absl::Minutes(1), kLongestInsisting = absl::Seconds(3);
// The last quarter of the small part is kept for claims up to this size.
constexpr size_t kTinyClaimBytes = 2 << 20;

absl::Status NoMemoryNow() {
  return absl::ResourceExhaustedError(
      "other requests have the server's memory; try again, or raise its --memory-mib");
}

}  // namespace

WorkMemory::Claim::~Claim() {
  Release();
  if (kept_ > 0) Keep(0).IgnoreError();
}

absl::Status WorkMemory::CheckFits(size_t bytes) const {
  if (bytes <= sizes_.large) return absl::OkStatus();
  return AsTooLarge(absl::ResourceExhaustedError(
      absl::StrCat("this needs ", (bytes >> 20) + 1, " MiB of memory, and the server has ",
                   sizes_.large >> 20, " for one request; split it, or raise --memory-mib")));
}

absl::Status WorkMemory::Claim::Take(size_t bytes, const CancelCheck& check, size_t unread_bytes) {
  if (bytes <= this->bytes()) return absl::OkStatus();
  RVSM_RETURN_IF_ERROR(memory_.CheckFits(bytes));
  {
    MutexLock lock(memory_.mutex_);
    size_t& unread = memory_.used_.unread;
    if (unread_bytes > 0 && unread > 0 && unread + unread_bytes > memory_.sizes_.unread)
      return NoMemoryNow();
    unread += unread_bytes;
  }
  absl::Status status = Await(bytes, /*insists=*/large_ > 0, check);
  if (unread_bytes > 0) request_ = bytes;
  MutexLock lock(memory_.mutex_);
  memory_.used_.unread -= unread_bytes;
  return status;
}

absl::Status WorkMemory::Claim::Insist(size_t bytes, const CancelCheck& check) {
  bytes = std::min(bytes, memory_.sizes_.large);
  return bytes <= this->bytes() ? absl::OkStatus() : Await(bytes, /*insists=*/true, check);
}

absl::Status WorkMemory::Claim::Await(size_t bytes, bool insists, const CancelCheck& check) {
  const size_t large_before = large_;
  {
    Waiter waiter{*this, bytes, insists, absl::Now()};
    MutexLock lock(memory_.mutex_);
    // What it does not use yet is given up meanwhile, or waiting would use up the small part.
    const size_t in_use = std::min(small_, request_);
    memory_.used_.small -= std::exchange(small_, in_use) - in_use;
    std::list<Waiter*>& waiters = memory_.waiters_;
    waiters.insert(insists ? std::ranges::find(waiters, false, &Waiter::insists) : waiters.end(),
                   &waiter);
    memory_.GrantWaiting();
    absl::Status status = AwaitOrFail(
        memory_.mutex_, [&waiter] { return waiter.granted; },
        [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
          if (insists) memory_.GrantWaiting();
          return insists || absl::Now() - waiter.since < kLongestWait ? check() : NoMemoryNow();
        });
    if (!waiter.granted) {
      waiters.remove(&waiter);
      memory_.GrantWaiting();
      return status;
    }
  }
  memory_.MakeWay(large_ - large_before);
  return absl::OkStatus();
}

bool WorkMemory::Claim::Borrow(size_t bytes) {
  MutexLock lock(memory_.mutex_);
  if (memory_.used_.small + bytes > memory_.sizes_.small / 2) return false;
  memory_.used_.small += bytes, borrowed_ += bytes;
  return true;
}

void WorkMemory::Claim::Lend() {
  MutexLock lock(memory_.mutex_);
  memory_.lent_ += large_ - std::exchange(lent_, large_);
  memory_.GrantWaiting();
}

void WorkMemory::Claim::Release() {
  if (small_ + large_ + borrowed_ == 0) return;
  request_ = 0;
  const size_t large = std::exchange(large_, 0);
  // The allocator keeps what a thread has freed, and the next claim's thread would not reuse it.
  if (large > memory_.sizes_.large / 8) TrimHeap();
  {
    MutexLock lock(memory_.mutex_);
    memory_.used_.small -= std::exchange(small_, 0) + std::exchange(borrowed_, 0);
    memory_.used_.large -= large;
    memory_.lent_ -= std::exchange(lent_, 0);
    memory_.GrantWaiting();
  }
  if (large > 0) memory_.MakeWay(1);
}

absl::Status WorkMemory::Claim::Keep(size_t bytes) {
  MutexLock lock(memory_.mutex_);
  const size_t used = memory_.used_.standing - kept_ + bytes;
  if (used > memory_.sizes_.standing) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "watches and backups have used up their ", memory_.sizes_.standing >> 20,
        " MiB; close some, watch smaller regions, or raise the server's --memory-mib"));
  }
  memory_.used_.standing = used, kept_ = bytes;
  return absl::OkStatus();
}

// One at a time, once those that hold the rest all wait too or have had time to finish.
bool WorkMemory::MayOverdraw(const Waiter& waiter) const {
  if (!waiter.insists) return false;
  size_t held_by_waiters = lent_;
  for (const Waiter* other : waiters_) held_by_waiters += other->claim.large_;
  return held_by_waiters >= used_.large ||
         (used_.large <= sizes_.large && absl::Now() - waiter.since > kLongestInsisting);
}

void WorkMemory::GrantWaiting() {
  bool large_is_open = true;
  for (auto it = waiters_.begin(); it != waiters_.end();) {
    Waiter& waiter = **it;
    Claim& claim = waiter.claim;
    const bool is_small = claim.large_ == 0 && waiter.bytes <= sizes_.small / 2;
    const size_t small_room = waiter.bytes <= kTinyClaimBytes ? sizes_.small : sizes_.small / 4 * 3;
    const size_t large_room = sizes_.large + (waiter.insists ? lent_ : 0);
    const size_t large_after = used_.large - claim.large_ + waiter.bytes;
    const size_t small_after = used_.small - claim.small_ + waiter.bytes;
    if (is_small && small_after <= small_room) {
      used_.small = small_after, claim.small_ = waiter.bytes;
    } else if (large_is_open && (large_after <= large_room || MayOverdraw(waiter))) {
      used_.large = large_after, claim.large_ = waiter.bytes;
      used_.small -= std::exchange(claim.small_, 0);
    } else {
      large_is_open = false;
      ++it;
      continue;
    }
    waiter.granted = true;
    it = waiters_.erase(it);
  }
}

void WorkMemory::MakeWay(size_t change) {
  if (change == 0) return;
  {
    MutexLock in_order(caches_mutex_);
    const auto used = [this] {
      MutexLock lock(mutex_);
      return static_cast<double>(used_.large) / static_cast<double>(sizes_.large);
    };
    share_caches_(std::max(1 - used(), 0.1));
  }
  if (change > sizes_.large / 8) TrimHeap();
}

size_t WorkMemory::waiting() const {
  MutexLock lock(mutex_);
  return waiters_.size();
}

size_t WorkMemory::claimed_bytes() const {
  MutexLock lock(mutex_);
  return used_.small + used_.large + used_.standing;
}

}  // namespace rvsm
