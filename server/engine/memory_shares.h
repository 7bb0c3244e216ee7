// How one memory setting is shared out.
#ifndef RVSM_SERVER_ENGINE_MEMORY_SHARES_H_
#define RVSM_SERVER_ENGINE_MEMORY_SHARES_H_

#include "server/process/work_memory.h"

namespace rvsm {

// Of the setting, for the program itself, its connections and its first two batches.
inline constexpr int kFixedMemoryMib = 104;

// The rest is left for batches being worked on, for trainers and for the allocator's slack.
struct MemoryShares {
  size_t total;  // The setting without the fixed part.
  size_t store = total / 8, unsaved = total / 6, rebuild = total / 10, requests = total / 16,
         read_ahead = total / 32, encodings = total / 64;
  // These give way to large requests.
  size_t evidence = total / 10 + total / 16, submaps = total / 16, recent = total / 12;

  size_t setting = total + (size_t{kFixedMemoryMib} << 20);
  WorkMemory::Sizes work = {.small = setting / 32 * 3,
                            .large = setting / 20 * 11,
                            .standing = setting / 8,
                            .unread = setting / 5,
                            .ordinary_batch = setting / 8};
  size_t network = setting / 4 + (16 << 20);  // For all that gRPC has received and not handed over.
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_MEMORY_SHARES_H_
