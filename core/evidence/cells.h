// A tile's class evidence. It holds integer sums and latest times only, so merging is commutative.
#ifndef RVSM_CORE_EVIDENCE_CELLS_H_
#define RVSM_CORE_EVIDENCE_CELLS_H_

#include <algorithm>
#include <array>
#include <cstdint>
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

  bool operator==(const CellRecord&) const = default;
};

inline int BlockOf(const CellRecord& record) {
  return BlockIndex(record.cell(0) / kCellsPerBlock, record.cell(1) / kCellsPerBlock,
                    record.cell(2) / kCellsPerBlock);
}

struct Cells {
  std::vector<CellRecord> records;  // In ascending order of key, each with positive weight.

  static Cells Merge(const Cells& a, const Cells& b);
  static absl::StatusOr<Cells> Decode(std::string_view bytes);
  std::string Encode() const;
  size_t MemoryBytes() const { return sizeof(Cells) + records.capacity() * sizeof(CellRecord); }

  bool operator==(const Cells&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_CELLS_H_
