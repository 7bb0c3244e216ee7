#include "core/evidence/block_grid.h"

#include <algorithm>

#include "core/bytes.h"

namespace rvsm {
namespace {

// Level 0 is unknown, 1 to 4 are free after that many passes, and 5 to 8 are occupied with 0 to 3
// passes since the last hit.
constexpr int kOccupiedLevel = kPassesToClear + 1;
constexpr int kLongRun = 15;

int Level(const BlockGrid& grid, int block) {
  return (grid.occupied.test(block) ? kOccupiedLevel : 0) + CountPasses(grid.passed, block);
}

}  // namespace

// A byte a run: the level in the high half, the length less one in the low half. A low half of 15
// is followed by a varint with the rest of the length. Trailing unknown blocks are left out.
std::string BlockGrid::Encode() const {
  std::string out;
  for (int begin = 0, end = 0; begin < kBlockCount; begin = end) {
    const int level = Level(*this, begin);
    for (end = begin + 1; end < kBlockCount && Level(*this, end) == level;) ++end;
    if (level == 0 && end == kBlockCount) break;
    const int extra = end - begin - 1;
    out.push_back(static_cast<char>(level << 4 | std::min(extra, kLongRun)));
    if (extra >= kLongRun) AppendVarint(out, extra - kLongRun);
  }
  return out;
}

absl::StatusOr<BlockGrid> BlockGrid::Decode(std::string_view bytes) {
  BlockGrid grid;
  ByteReader in(bytes);
  for (int block = 0; in.remaining() > 0;) {
    const auto byte = in.Fixed<uint8_t>();
    const int level = byte >> 4;
    const uint64_t rest = (byte & 15) == kLongRun ? in.Varint() : 0;
    const int length = 1 + (byte & 15) + static_cast<int>(std::min<uint64_t>(rest, kBlockCount));
    if (in.failed() || level > 2 * kPassesToClear || block + length > kBlockCount) {
      return absl::DataLossError("damaged occupancy grid");
    }
    for (const int end = block + length; block < end; ++block) {
      if (level >= kOccupiedLevel) grid.occupied.set(block);
      for (int k = 0; k < level % kOccupiedLevel; ++k) grid.passed[k].set(block);
    }
  }
  return grid;
}

}  // namespace rvsm
