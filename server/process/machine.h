// What the process may use of the machine, within its container's or service's limits.
#ifndef RVSM_SERVER_PROCESS_MACHINE_H_
#define RVSM_SERVER_PROCESS_MACHINE_H_

#include <cstdint>
#include <filesystem>
#include <optional>
#include <stop_token>

namespace rvsm {

struct CgroupLimits {
  std::optional<double> cores;
  std::optional<uint64_t> memory_bytes;
};

// The tightest of the process's group and those above it, in cgroups of version 1 or 2.
CgroupLimits ReadCgroupLimits(const std::filesystem::path& root = "/");

// At least one.
int UsableCores(const CgroupLimits& limits);

// Until it is stopped, gives the allocator's free pages back to the system whenever the process
// nears its memory setting. Evidence of many sizes comes and goes, which leaves up to half of the
// heap free but resident. Trimming costs page faults later, so it is left until it is needed.
void TrimHeapWhenNeeded(const std::stop_token& stop, size_t memory_bytes);

uint64_t ResidentBytes();
double ProcessCpuSeconds();

}  // namespace rvsm

#endif  // RVSM_SERVER_PROCESS_MACHINE_H_
