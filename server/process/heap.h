// Keeps the allocator from holding on to memory. It is jemalloc if that is linked, or else glibc's.
#ifndef RVSM_SERVER_PROCESS_HEAP_H_
#define RVSM_SERVER_PROCESS_HEAP_H_

#include <cstddef>
#include <stop_token>

namespace rvsm {

// Gives the allocator's free pages back to the system.
void TrimHeap();

// Until it is stopped, trims whenever the process nears its memory setting. Evidence of many sizes
// comes and goes, which leaves up to half of the heap free but resident. Trimming costs page faults
// later, so it is left until it is needed.
void TrimHeapWhenNeeded(const std::stop_token& stop, size_t memory_bytes);

}  // namespace rvsm

#endif  // RVSM_SERVER_PROCESS_HEAP_H_
