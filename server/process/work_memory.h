// The memory for requests under way. Each claims what it will use, and waits until there is room.
#ifndef RVSM_SERVER_PROCESS_WORK_MEMORY_H_
#define RVSM_SERVER_PROCESS_WORK_MEMORY_H_

#include <list>

#include "absl/time/time.h"
#include "server/process/cancel_check.h"

namespace rvsm {

// It has three parts, so that large requests and watchers never keep a small query waiting.
// Thread-safe.
class WorkMemory {
 public:
  struct Sizes {
    size_t small = 0;           // For claims of up to half of it.
    size_t large = 0;           // For any claim, in order of arrival.
    size_t standing = 0;        // For calls that stay open.
    size_t unread = 0;          // Of requests that have arrived, and wait for a claim.
    size_t ordinary_batch = 0;  // A batch that needs no more than this makes no claim.
  };

  // One request's. It must not outlive the memory. Not thread-safe.
  class Claim {
   public:
    explicit Claim(WorkMemory& memory) : memory_(memory) {}
    ~Claim();
    Claim(const Claim&) = delete;
    Claim& operator=(const Claim&) = delete;

    // Raises the claim to this much. RESOURCE_EXHAUSTED if that can never fit, or has not within a
    // minute. `unread_bytes` are held meanwhile, and too many such refuse it at once.
    absl::Status Take(size_t bytes, const CancelCheck& check, size_t unread_bytes = 0);
    // The same for work that has begun, which others may be waiting for. It goes first, takes all
    // there is if that is less, and in the end goes beyond the memory rather than wait for ever.
    absl::Status Insist(size_t bytes, const CancelCheck& check);
    // Adds to it only if plenty is free.
    bool Borrow(size_t bytes);
    // Lets work that insists use this claim too, because its request now only waits for that work.
    void Lend();
    // Gives back all of the above.
    void Release();
    // Sets what an open call keeps between its replies. It never waits.
    absl::Status Keep(size_t bytes);

    size_t bytes() const { return small_ + large_; }
    WorkMemory& memory() const { return memory_; }

   private:
    friend WorkMemory;
    absl::Status Await(size_t bytes, bool insists, const CancelCheck& check);

    WorkMemory& memory_;
    size_t small_ = 0, large_ = 0, borrowed_ = 0, kept_ = 0;  // One of the first two is zero.
    size_t lent_ = 0;
    size_t request_ = 0;  // The part of it that is for the request itself.
  };

  // Caches give way to large claims: `share_caches` is told how much of their size they may use.
  WorkMemory(const Sizes& sizes, std::function<void(double)> share_caches)
      : sizes_(sizes), share_caches_(std::move(share_caches)) {}

  // RESOURCE_EXHAUSTED if a claim of this size can never fit.
  absl::Status CheckFits(size_t bytes) const;
  bool IsOrdinaryBatch(size_t bytes) const { return bytes <= sizes_.ordinary_batch; }
  size_t most_bytes() const { return sizes_.large; }
  size_t waiting() const;
  size_t claimed_bytes() const;

 private:
  struct Waiter {
    Claim& claim;
    size_t bytes;
    bool insists;
    absl::Time since;
    bool granted = false;
  };

  void GrantWaiting() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool MayOverdraw(const Waiter& waiter) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // After the large part's use has changed by this much.
  void MakeWay(size_t change) ABSL_LOCKS_EXCLUDED(mutex_);

  const Sizes sizes_;
  const std::function<void(double)> share_caches_;
  absl::Mutex caches_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  mutable absl::Mutex mutex_;
  Sizes used_ ABSL_GUARDED_BY(mutex_);
  size_t lent_ ABSL_GUARDED_BY(mutex_) = 0;
  std::list<Waiter*> waiters_ ABSL_GUARDED_BY(mutex_);  // In the order in which they go.
};

}  // namespace rvsm

#endif  // RVSM_SERVER_PROCESS_WORK_MEMORY_H_
