#include "core/map/standing_records.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"

namespace rvsm {
namespace {

constexpr int kLayer = kVoxelsPerTile * kVoxelsPerTile;
// The parts of one object are last seen within about this long of each other.
constexpr double kSameObjectNs = 1e9;

// The last time of each departed record, by the voxel under it and its class.
using Departures = absl::flat_hash_map<int, int64_t>;

void Note(const CellRecord& record, int voxel_under, Departures& departures) {
  int64_t& time =
      departures.try_emplace(voxel_under << 8 | record.class_index(), record.last_time_ns)
          .first->second;
  time = std::max(time, record.last_time_ns);
}

}  // namespace

void StandingRecords(const TileEvidence& tile, const TileEvidence* above,
                     std::vector<const CellRecord*>& out) {
  out.clear();
  if (!tile.cells) return;
  Departures departures;
  const bool contested = tile.sightings && tile.sightings->contested().any();
  for (const CellRecord& record : tile.cells->records) {
    if (!contested || !tile.IsGone(record)) {
      out.push_back(&record);
    } else if (VoxelOf(record) >= kLayer) {
      Note(record, VoxelOf(record) - kLayer, departures);
    }
  }
  if (above != nullptr && above->cells && above->sightings && above->sightings->contested().any()) {
    for (const CellRecord& record : above->cells->records) {
      if (record.cell(2) < kCellsPerVoxel && above->IsGone(record)) {
        Note(record, VoxelOf(record) + kVoxelCount - kLayer, departures);
      }
    }
  }
  if (departures.empty()) return;
  std::erase_if(out, [&departures](const CellRecord* record) {
    const auto it = departures.find(VoxelOf(*record) << 8 | record->class_index());
    return it != departures.end() && static_cast<double>(record->last_time_ns) <=
                                         static_cast<double>(it->second) + kSameObjectNs;
  });
}

}  // namespace rvsm
