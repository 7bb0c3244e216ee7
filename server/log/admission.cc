#include "server/log/admission.h"

#include <algorithm>

namespace rvsm {

absl::Status Admission::Enter(const std::string& source, uint64_t cost, const CancelCheck& check) {
  MutexLock lock(mutex_);
  uint64_t& paid_until = paid_until_[source];
  Waiter waiter{source, std::max(clock_, paid_until)};
  paid_until = waiter.start + cost;
  waiters_.push_back(&waiter);
  AdmitNext();
  absl::Status status = AwaitOrFail(
      mutex_, [&waiter] { return waiter.admitted; }, check);
  if (!status.ok()) waiters_.remove(&waiter);
  return status;
}

void Admission::Leave(const std::string& source) {
  MutexLock lock(mutex_);
  busy_.erase(source);
  AdmitNext();
  // Nobody owes anything for what was not wanted by others.
  absl::erase_if(paid_until_, [idle = busy_.empty(), clock = clock_](const auto& entry) {
    return idle || entry.second <= clock;
  });
}

size_t Admission::waiting() const {
  MutexLock lock(mutex_);
  return waiters_.size();
}

void Admission::AdmitNext() {
  if (busy_.size() >= slots_) return;
  Waiter* next = nullptr;
  for (Waiter* waiter : waiters_) {
    if ((next == nullptr || waiter->start < next->start) && !busy_.contains(waiter->source))
      next = waiter;
  }
  if (next == nullptr) return;
  waiters_.remove(next);
  busy_.insert(next->source);
  clock_ = std::max(clock_, next->start);
  next->admitted = true;
}

}  // namespace rvsm
