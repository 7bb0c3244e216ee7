#include "core/binning/vote_sums.h"

#include <hwy/contrib/sort/vqsort.h>

namespace rvsm {
namespace {

// Of some votes for one class in one cell.
struct PartialSum {
  static constexpr uint32_t kMostWeight = 1 << 26;

  uint64_t group = 0;  // A vote's bits from the class up.
  uint32_t weight = 0;
  std::array<uint32_t, 3> offsets{};
};

// Votes for one cell mostly come close together, so a small table leaves few sums to sort.
std::vector<PartialSum> PartialSums(std::span<const uint64_t> votes) {
  constexpr int kTableBits = 10;
  std::array<PartialSum, 1 << kTableBits> table;
  std::vector<PartialSum> sums;
  sums.reserve(votes.size());
  for (const uint64_t vote : votes) {
    const uint64_t group = vote >> kVoteClassShift;
    PartialSum& sum = table[group * 0x9E3779B97F4A7C15 >> (64 - kTableBits)];
    if (sum.group != group || sum.weight > PartialSum::kMostWeight) {
      if (sum.weight > 0) sums.push_back(sum);
      sum = {group};
    }
    const uint32_t weight = vote >> kVoteWeightShift & 0xFF;
    sum.weight += weight;
    for (int axis = 0; axis < 3; ++axis)
      sum.offsets[axis] += weight * (vote >> (10 - 5 * axis) & 31);
  }
  std::ranges::copy_if(table, std::back_inserter(sums), &PartialSum::weight);
  return sums;
}

}  // namespace

void SumVotes(std::span<const uint64_t> votes, int64_t time_ns, std::span<TileDelta> tiles) {
  const std::vector<PartialSum> sums = PartialSums(votes);
  std::vector<uint64_t> order(sums.size());  // A group, and an index in place of a vote's rest.
  for (size_t i = 0; i < sums.size(); ++i) order[i] = sums[i].group << kVoteClassShift | i;
  hwy::Sorter()(order.data(), order.size(), hwy::SortAscending());
  std::vector<CellRecord> records;
  for (size_t i = 0; i < order.size();) {
    const uint64_t group = order[i] >> kVoteClassShift;
    TileDelta& tile = tiles[order[i] >> kVoteSlotShift];
    const int x = static_cast<int>(group >> 18 & 31), y = static_cast<int>(group >> 13 & 31),
              z = static_cast<int>(group >> 8 & 31);
    CellRecord record{static_cast<uint32_t>(x << 24 | y << 16 | z << 8 | (group & 0xFF)), time_ns};
    for (; i < order.size() && order[i] >> kVoteClassShift == group; ++i) {
      const PartialSum& sum = sums[order[i] % (1 << kVoteClassShift)];
      record.weight += sum.weight;
      for (int axis = 0; axis < 3; ++axis) record.offset_sum[axis] += sum.offsets[axis];
    }
    records.push_back(record);
    tile.hit.set(BlockOf(record));
    if (record.class_index() != kUnlabelled) tile.reach |= HaloReach(x, y, z);
    if (i == order.size() || order[i] >> kVoteSlotShift != order[i - 1] >> kVoteSlotShift) {
      tile.cells = Cells::OfScan(records);
      records.clear();
    }
  }
}

}  // namespace rvsm
