// Gives the allocator's free pages back to the system whenever the process nears its memory
// setting.
#ifndef RVSM_SERVER_PROCESS_HEAP_TRIMMER_H_
#define RVSM_SERVER_PROCESS_HEAP_TRIMMER_H_

#include <cstddef>
#include <thread>

namespace rvsm {

// Evidence of many sizes comes and goes, which leaves up to half of the heap free but resident.
// Trimming costs page faults later, so it is left until it is needed.
class HeapTrimmer {
 public:
  explicit HeapTrimmer(size_t memory_bytes);

 private:
  std::jthread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_PROCESS_HEAP_TRIMMER_H_
