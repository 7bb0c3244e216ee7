// How a query asks for memory. A server makes it wait or do with less. Elsewhere it gets all.
#ifndef RVSM_CORE_QUERY_QUERY_MEMORY_H_
#define RVSM_CORE_QUERY_QUERY_MEMORY_H_

#include <functional>

#include "absl/status/status.h"

namespace rvsm {

struct QueryMemory {
  // Before the query uses this much, its reply included. A later call replaces an earlier one.
  std::function<absl::Status(size_t bytes)> reserve = [](size_t) { return absl::OkStatus(); };
  // Whether it may keep this much more of what it could read again.
  std::function<bool(size_t bytes)> borrow = [](size_t) { return true; };
};

// Counts what a query keeps of the tiles that it has read. The memory must outlive it.
class KeptBytes {
 public:
  // It may always keep `least`, which its query must have reserved.
  KeptBytes(const QueryMemory& memory, size_t least, size_t most)
      : memory_(&memory), allowed_(least), most_(most) {}

  void Add(size_t bytes) { bytes_ += bytes; }
  // If so, the caller lets go of it all.
  bool TooMuch() {
    if (bytes_ <= allowed_) [[likely]]
      return false;
    while (bytes_ > allowed_ && allowed_ < most_ && memory_->borrow(allowed_)) allowed_ *= 2;
    if (bytes_ <= allowed_) return false;
    went_short_ |= allowed_ < most_;
    Clear();
    return true;
  }
  void Clear() { bytes_ = 0; }
  // Whether it has let go only because it could not borrow.
  bool went_short() const { return went_short_; }

 private:
  const QueryMemory* memory_;
  size_t bytes_ = 0, allowed_, most_;
  bool went_short_ = false;
};

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_QUERY_MEMORY_H_
