#include "server/process/heap_trimmer.h"

#include <malloc.h>

#include "absl/time/clock.h"
#include "server/process/machine.h"

namespace rvsm {

HeapTrimmer::HeapTrimmer(size_t memory_bytes)
    : thread_([memory_bytes](const std::stop_token& stop) {
        constexpr int kRestFactor = 10;  // Trimming holds the allocator's locks.
        for (absl::Time due; !stop.stop_requested(); absl::SleepFor(absl::Milliseconds(50))) {
          const absl::Time start = absl::Now();
          if (start < due || ResidentBytes() < memory_bytes / 4 * 3) continue;
          malloc_trim(0);
          due = start + kRestFactor * (absl::Now() - start);
        }
      }) {}

}  // namespace rvsm
