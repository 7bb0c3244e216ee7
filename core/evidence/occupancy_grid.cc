#include "core/evidence/occupancy_grid.h"

#include <limits>

#include "core/bytes.h"

namespace rvsm {
namespace {

// Level 0 is unknown, 1 to 4 are free after that many passes, and 5 to 8 are occupied with 0 to 3
// passes since the last hit.
constexpr int kOccupiedLevel = kPassesToClear + 1;
constexpr std::array<float, 2 * kPassesToClear + 1> kProbabilities = {
    std::numeric_limits<float>::quiet_NaN(), 0.2F, 0.1F, 0.05F, 0.02F, 0.97F, 0.9F, 0.8F, 0.7F};
constexpr int kLongRun = 15;

int Level(const OccupancyGrid& grid, int voxel) {
  int level = grid.occupied.test(voxel) ? kOccupiedLevel : 0;
  for (const VoxelMask& mask : grid.passed) level += mask.test(voxel) ? 1 : 0;
  return level;
}

}  // namespace

float OccupancyGrid::Probability(int voxel) const { return kProbabilities[Level(*this, voxel)]; }

// A byte a run: the level in the high half, the length less one in the low half. A low half of 15
// is followed by a varint with the rest of the length. Trailing unknown voxels are left out.
std::string OccupancyGrid::Encode() const {
  std::string out;
  for (int begin = 0, end = 0; begin < kVoxelCount; begin = end) {
    const int level = Level(*this, begin);
    for (end = begin + 1; end < kVoxelCount && Level(*this, end) == level;) ++end;
    if (level == 0 && end == kVoxelCount) break;
    const int extra = end - begin - 1;
    out.push_back(static_cast<char>(level << 4 | std::min(extra, kLongRun)));
    if (extra >= kLongRun) AppendVarint(out, extra - kLongRun);
  }
  return out;
}

absl::StatusOr<OccupancyGrid> OccupancyGrid::Decode(std::string_view bytes) {
  OccupancyGrid grid;
  ByteReader in(bytes);
  for (int voxel = 0; in.remaining() > 0;) {
    const auto byte = in.Fixed<uint8_t>();
    const int level = byte >> 4;
    const uint64_t rest = (byte & 15) == kLongRun ? in.Varint() : 0;
    const int length = 1 + (byte & 15) + static_cast<int>(std::min<uint64_t>(rest, kVoxelCount));
    if (in.failed() || level > 2 * kPassesToClear || voxel + length > kVoxelCount) {
      return absl::DataLossError("damaged occupancy grid");
    }
    for (const int end = voxel + length; voxel < end; ++voxel) {
      if (level >= kOccupiedLevel) grid.occupied.set(voxel);
      for (int k = 0; k < level % kOccupiedLevel; ++k) grid.passed[k].set(voxel);
    }
  }
  return grid;
}

}  // namespace rvsm
