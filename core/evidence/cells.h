// A tile's class evidence. It keeps integer sums and latest times only, so merging is commutative.
#ifndef RVSM_CORE_EVIDENCE_CELLS_H_
#define RVSM_CORE_EVIDENCE_CELLS_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/rvm/basis.h"
#include "core/space/block_mask.h"
#include "core/space/tile.h"

namespace rvsm {

inline constexpr uint64_t kPointWeight = 255;  // Of one fully confident point.
inline constexpr int kOffsetSteps = 32;        // Positions are kept to this fraction of a cell.
inline constexpr uint8_t kUnlabelled = 255;    // In place of a class index: only an obstacle.

inline constexpr int kStepsPerTile = kCellsPerTile * kOffsetSteps;

// Quantises a coordinate within a tile, from 0 to 1.
inline int StepInTile(float local) {
  return std::min(static_cast<int>(local * kStepsPerTile), kStepsPerTile - 1);
}

// What one cell has seen of one class.
struct CellRecord {
  uint32_t key = 0;  // Bytes, from the highest: the cell's x, y and z, then the class index.
  int64_t last_time_ns = 0;
  uint64_t weight = 0;
  std::array<uint64_t, 3> offset_sum{};  // Of weight times the offset in the cell, in steps.

  int cell(int axis) const { return static_cast<int>(key >> (24 - 8 * axis) & 0xFF); }
  uint8_t class_index() const { return key & 0xFF; }

  LocalPoint centroid() const {
    const float inverse = 1 / static_cast<float>(static_cast<int64_t>(weight));
    const auto along = [&](int axis) {
      const float steps = static_cast<float>(static_cast<int64_t>(offset_sum[axis])) * inverse;
      return (static_cast<float>(cell(axis)) + (steps + 0.5F) / kOffsetSteps) / kCellsPerTile;
    };
    return {along(0), along(1), along(2)};
  }

  // The other has the same key.
  CellRecord& operator+=(const CellRecord& other) {
    last_time_ns = std::max(last_time_ns, other.last_time_ns);
    weight += other.weight;
    for (int axis = 0; axis < 3; ++axis) offset_sum[axis] += other.offset_sum[axis];
    if (weight >> 55 != 0) [[unlikely]] {  // Only forged map files come near to an overflow.
      weight -= weight / 2;
      for (uint64_t& sum : offset_sum) sum /= 2;
    }
    return *this;
  }
  bool operator==(const CellRecord&) const = default;
};

inline int BlockOf(const CellRecord& record) {
  return BlockIndex(record.cell(0) / kCellsPerBlock, record.cell(1) / kCellsPerBlock,
                    record.cell(2) / kCellsPerBlock);
}

// Votes are summed for each period of ten minutes, so that those of a later visit can prevail.
inline int32_t PeriodOf(int64_t time_ns) {
  constexpr int64_t kPeriodNs = 600'000'000'000;
  return static_cast<int32_t>(time_ns / kPeriodNs - (time_ns % kPeriodNs < 0 ? 1 : 0));
}

// The order of the sums: by key, and then from the newest period. Points without a label have one
// sum for all time.
inline std::strong_ordering CompareSums(const CellRecord& a, const CellRecord& b) {
  if (a.key != b.key || a.class_index() == kUnlabelled) return a.key <=> b.key;
  return PeriodOf(b.last_time_ns) <=> PeriodOf(a.last_time_ns);
}

// Scans are counted for each patch, a cube of cells. A sparse scan misses many of a surface's
// cells, and a tile is so large that a scan may see only a corner of it.
inline constexpr int kCellsPerPatch = 5, kPatchesPerTile = kCellsPerTile / kCellsPerPatch,
                     kPatchCount = kPatchesPerTile * kPatchesPerTile * kPatchesPerTile;
// After so many scans on later visits, a cell that they saw keeps no older votes.
inline constexpr int kScansToForget = 40;

inline uint8_t PatchOf(const CellRecord& record) {
  const auto along = [&record](int axis) { return record.cell(axis) / kCellsPerPatch; };
  return static_cast<uint8_t>((along(0) * kPatchesPerTile + along(1)) * kPatchesPerTile + along(2));
}

// How many scans had labelled points in one patch in one period.
struct PeriodScans {
  int32_t period = 0;
  uint8_t patch = 0;
  uint8_t scans = 0;  // From 1 to kScansToForget.

  // Their order is by patch, and then from the newest period.
  std::pair<uint8_t, int64_t> order() const { return {patch, -int64_t{period}}; }
  // Whether it is valid, and can be the next in that list.
  bool CanFollow(std::span<const PeriodScans> list) const {
    return patch < kPatchCount && scans > 0 && scans <= kScansToForget &&
           (list.empty() || list.back().order() < order());
  }
  bool operator==(const PeriodScans&) const = default;
};

// Adds a count of 0 if the list has none.
inline uint8_t& CountIn(std::vector<PeriodScans>& list, uint8_t patch, int32_t period) {
  const PeriodScans none{period, patch};
  const auto at = std::ranges::lower_bound(list, none.order(), {}, &PeriodScans::order);
  return (at != list.end() && at->order() == none.order() ? at : list.insert(at, none))->scans;
}

struct Cells {
  // What counts now: one for each key, in ascending order, each with positive weight.
  std::vector<CellRecord> records;
  std::vector<CellRecord> by_period;  // The sums that those come from. Empty if they are the same.
  std::vector<PeriodScans> scans;     // In their order, as far back as it matters.

  // The sums are in the order of CompareSums, with none equal.
  static Cells Of(std::vector<CellRecord> sums, std::vector<PeriodScans> scans);
  // The records are one scan's, in order.
  static Cells OfScan(std::vector<CellRecord> records);
  // The sums are in any order.
  static Cells OfUnsorted(std::vector<CellRecord> sums, std::vector<PeriodScans> scans);
  static Cells Merge(const Cells& a, const Cells& b);

  const std::vector<CellRecord>& sums() const { return by_period.empty() ? records : by_period; }
  static absl::StatusOr<Cells> Decode(std::string_view bytes);
  std::string Encode() const;
  size_t MemoryBytes() const {
    return sizeof(Cells) + (records.capacity() + by_period.capacity()) * sizeof(CellRecord) +
           scans.capacity() * sizeof(PeriodScans);
  }

  bool operator==(const Cells&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_CELLS_H_
