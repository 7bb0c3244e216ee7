#include "server/process/heap.h"

#include <malloc.h>
#include <sys/prctl.h>

#include <algorithm>

#include "absl/time/clock.h"
#include "server/process/machine.h"

// Null without jemalloc.
extern "C" [[gnu::weak]] int mallctl(const char*, void*, size_t*, void*, size_t);  // NOLINT

namespace rvsm {

void TrimHeap() {
  if (mallctl == nullptr) {
    malloc_trim(0);
  } else {
    mallctl("arena.4096.purge", nullptr, nullptr, nullptr, 0);  // That number stands for all.
  }
}

void TrimHeapWhenNeeded(const std::stop_token& stop, size_t memory_bytes) {
  constexpr size_t kAmpleBytes = 256 << 20;
  // Left to itself, glibc raises these to 32 and 64 MiB for each of eight heaps a core, and
  // trimming does not reach what is free at the top of those.
  const int bytes = static_cast<int>(std::min<size_t>(memory_bytes / 64, 32 << 20));
  mallopt(M_MMAP_THRESHOLD, bytes);  // NOLINT(concurrency-mt-unsafe)
  mallopt(M_TRIM_THRESHOLD, bytes);  // NOLINT(concurrency-mt-unsafe)
  // Huge pages are resident even where they are free, so they serve only while memory is ample.
  while (!stop.stop_requested() && ResidentBytes() + kAmpleBytes < memory_bytes / 2)
    absl::SleepFor(absl::Milliseconds(50));
  prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
  constexpr int kRestFactor = 10;  // Trimming holds the allocator's locks.
  for (absl::Time due; !stop.stop_requested(); absl::SleepFor(absl::Milliseconds(50))) {
    const absl::Time start = absl::Now();
    if (start < due || ResidentBytes() < memory_bytes / 4 * 3) continue;
    TrimHeap();
    due = start + kRestFactor * (absl::Now() - start);
  }
}

}  // namespace rvsm
