// What the process may use of the machine, within its container's or service's limits.
#ifndef RVSM_SERVER_PROCESS_MACHINE_H_
#define RVSM_SERVER_PROCESS_MACHINE_H_

#include <cstdint>
#include <filesystem>
#include <optional>

namespace rvsm {

struct CgroupLimits {
  std::optional<double> cores;
  std::optional<uint64_t> memory_bytes;
};

// The tightest of the process's group and those above it, in cgroups of version 1 or 2.
CgroupLimits ReadCgroupLimits(const std::filesystem::path& root = "/");

// At least one.
int UsableCores(const CgroupLimits& limits);

uint64_t ResidentBytes();
double ProcessCpuSeconds();

}  // namespace rvsm

#endif  // RVSM_SERVER_PROCESS_MACHINE_H_
