// Which blocks of a tile were hit, and how often each was seen through since.
#ifndef RVSM_CORE_EVIDENCE_BLOCK_GRID_H_
#define RVSM_CORE_EVIDENCE_BLOCK_GRID_H_

#include <array>
#include <limits>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/space/block_mask.h"
#include "rvsm/answers.h"

namespace rvsm {

// Something that was hit has gone once this many later scans have seen through its place.
inline constexpr int kPassesToClear = 4;

// Entry k holds the blocks seen through by more than k scans since their last hit.
using PassCounts = std::array<BlockMask, kPassesToClear>;

inline int CountPasses(const PassCounts& passed, int block) {
  int count = 0;
  for (const BlockMask& mask : passed) count += mask.test(block) ? 1 : 0;
  return count;
}

inline float OccupancyProbability(Occupancy state, int passes) {
  static constexpr std::array<float, kPassesToClear + 1> kFree = {0.2F, 0.2F, 0.1F, 0.05F, 0.02F},
                                                         kHit = {0.97F, 0.9F, 0.8F, 0.7F, 0.7F};
  if (state == Occupancy::kUnknown) return std::numeric_limits<float>::quiet_NaN();
  return (state == Occupancy::kFree ? kFree : kHit)[passes];
}

struct BlockGrid {
  BlockMask occupied;
  PassCounts passed;

  // Run-length coded. This is the occupancy that format 1 sent to watchers.
  std::string Encode() const;
  static absl::StatusOr<BlockGrid> Decode(std::string_view bytes);

  bool operator==(const BlockGrid&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_BLOCK_GRID_H_
