#include "server/process/machine.h"

#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <ctime>
#include <fstream>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"

namespace rvsm {
namespace {

// Nothing for "max", -1 or a number near 2^63, which all mean no limit.
std::optional<double> LimitIn(const std::filesystem::path& path, int word_index = 0) {
  std::ifstream file(path);
  std::string word;
  for (int i = 0; i <= word_index; ++i) {
    if (!(file >> word)) return std::nullopt;
  }
  double number = 0;
  if (!absl::SimpleAtod(word, &number) || !(number > 0 && number < 1e18)) return std::nullopt;
  return number;
}

void TightenLimits(const std::filesystem::path& group, CgroupLimits& limits) {
  for (const auto& [quota, period] :
       {std::pair(LimitIn(group / "cpu.max"), LimitIn(group / "cpu.max", 1)),
        std::pair(LimitIn(group / "cpu.cfs_quota_us"), LimitIn(group / "cpu.cfs_period_us"))}) {
    if (quota && period) limits.cores = std::min(*quota / *period, limits.cores.value_or(INFINITY));
  }
  for (const char* name : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
    if (const std::optional<double> bytes = LimitIn(group / name))
      limits.memory_bytes =
          std::min(static_cast<uint64_t>(*bytes), limits.memory_bytes.value_or(UINT64_MAX));
  }
}

}  // namespace

CgroupLimits ReadCgroupLimits(const std::filesystem::path& root) {
  CgroupLimits limits;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> parts = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (parts.size() != 3) continue;
    // A container may see its own group at the mount point, with none of the path below it.
    std::filesystem::path group = root / "sys/fs/cgroup" / parts[1];
    TightenLimits(group, limits);
    for (const auto& name : std::filesystem::path(parts[2]).relative_path())
      TightenLimits(group /= name, limits);
  }
  return limits;
}

int UsableCores(const CgroupLimits& limits) {
  cpu_set_t cores;
  const double count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
  return static_cast<int>(std::ceil(std::min(count, limits.cores.value_or(count))));
}

uint64_t ResidentBytes() {
  // It is polled, and opening the file costs more than reading it.
  static const int statm = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  std::array<char, 128> text{};
  if (pread(statm, text.data(), text.size() - 1, 0) <= 0) return 0;
  const char* second = std::strchr(text.data(), ' ');
  return second == nullptr ? 0 : std::strtoull(second, nullptr, 10) * sysconf(_SC_PAGESIZE);
}

double ProcessCpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

}  // namespace rvsm
