#include "core/evidence/format_1.h"

#include <algorithm>

#include "core/evidence/standing_records.h"

namespace rvsm {

Geometry GeometryOfFormat1(const TileEvidence& tile) {
  const Lattice lattice{kBlocksPerTile};
  std::vector<const CellRecord*> records;
  StandingRecords(tile, nullptr, {}, records);
  std::vector<Mark> marks;
  for (const CellRecord* record : records) {
    Mark& mark = marks.emplace_back(Mark{.time_ns = record->last_time_ns});
    mark.Place(lattice, record->centroid(), MarkKind::kReturn);
    mark.scans = static_cast<uint8_t>(
        std::clamp<uint64_t>(record->weight / kPointWeight, 1, Mark::kMostScans));
  }
  std::ranges::stable_sort(marks, [](const Mark& a, const Mark& b) {
    return std::tie(a.slot, b.time_ns) < std::tie(b.slot, a.time_ns);
  });
  marks.erase(std::ranges::unique(marks, {}, &Mark::slot).begin(), marks.end());

  const BlockGrid& blocks = tile.sightings->grid();
  VoxelSet seen;
  (blocks.passed[0] - blocks.occupied).ForEach([&](int block) { seen.set(lattice, block); });
  return {lattice, std::move(marks), std::move(seen), blocks.passed};
}

}  // namespace rvsm
