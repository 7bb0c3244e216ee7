#include "server/process/machine.h"

#include <gtest/gtest.h>

#include <fstream>

#include "cli/scratch_folder.h"

namespace rvsm {
namespace {

CgroupLimits LimitsOfTree(std::initializer_list<std::pair<const char*, const char*>> files) {
  const ScratchFolder root;
  for (const auto& [name, text] : files) {
    create_directories((root.path() / name).parent_path());
    std::ofstream(root.path() / name) << text;
  }
  return ReadCgroupLimits(root.path());
}

TEST(Cgroups, TheTightestLimitAboveTheProcessHolds) {
  const CgroupLimits limits = LimitsOfTree({{"proc/self/cgroup", "0::/slice/service\n"},
                                            {"sys/fs/cgroup/slice/cpu.max", "50000 100000\n"},
                                            {"sys/fs/cgroup/slice/memory.max", "9000\n"},
                                            {"sys/fs/cgroup/slice/service/cpu.max", "max 100000\n"},
                                            {"sys/fs/cgroup/slice/service/memory.max", "7000\n"},
                                            {"sys/fs/cgroup/slice/other/memory.max", "10\n"}});
  EXPECT_EQ(limits.cores, 0.5);
  EXPECT_EQ(limits.memory_bytes, 7000);
  EXPECT_EQ(UsableCores(limits), 1);
}

TEST(Cgroups, VersionOneIsReadAtTheMountPointAndItsLargestValueIsNoLimit) {
  const CgroupLimits limits =
      LimitsOfTree({{"proc/self/cgroup", "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n"},
                    {"sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"},
                    {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "250000\n"},
                    {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"}});
  EXPECT_EQ(limits.cores, 2.5);
  EXPECT_EQ(limits.memory_bytes, std::nullopt);
}

}  // namespace
}  // namespace rvsm
