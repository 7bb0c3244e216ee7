#include "core/evidence/standing_records.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"

namespace rvsm {
namespace {

constexpr int kLayer = kBlocksPerTile * kBlocksPerTile;
// The parts of one object are last seen within about this long of each other.
constexpr double kSameObjectNs = 2.5e8;

// The last time of each departed record, by the block under it and its class.
using Departures = absl::flat_hash_map<int, int64_t>;

void Note(const CellRecord& record, int block_under, Departures& departures) {
  int64_t& time =
      departures.try_emplace(block_under << 8 | record.class_index(), record.last_time_ns)
          .first->second;
  time = std::max(time, record.last_time_ns);
}

// Records are sorted by x and then y, so a thin box costs little more than its own records.
template <typename Visit>
void ForEachIn(const Cells& cells, const CellBox& box, Visit visit) {
  auto it = cells.records.begin();
  for (int x = box.low[0]; x < box.high[0] && it != cells.records.end(); ++x) {
    const uint32_t first = x << 24 | box.low[1] << 16, end = x << 24 | box.high[1] << 16;
    if (it->key < first)
      it = std::ranges::lower_bound(it, cells.records.end(), first, {}, &CellRecord::key);
    for (; it != cells.records.end() && it->key < end; ++it) {
      if (it->cell(2) >= box.low[2] && it->cell(2) < box.high[2]) visit(*it);
    }
  }
}

bool Contested(const TileEvidence& tile) {
  return tile.cells && tile.sightings && tile.sightings->contested().any();
}

}  // namespace

void StandingRecords(const TileEvidence& tile, const TileEvidence* above, const CellBox& box,
                     std::vector<const CellRecord*>& out) {
  out.clear();
  if (!tile.cells) return;
  Departures departures;
  const bool contested = Contested(tile);
  CellBox taller = box;
  taller.high[2] += kCellsPerBlock;
  ForEachIn(*tile.cells, taller, [&](const CellRecord& record) {
    if (contested && tile.IsGone(record)) {
      if (BlockOf(record) >= kLayer) Note(record, BlockOf(record) - kLayer, departures);
    } else if (record.cell(2) < box.high[2]) {
      out.push_back(&record);
    }
  });
  const auto in_top_layer = [](const CellRecord* record) {
    return record->cell(2) >= kCellsPerTile - kCellsPerBlock;
  };
  if (above != nullptr && Contested(*above) && std::ranges::any_of(out, in_top_layer)) {
    taller.low[2] = 0, taller.high[2] = kCellsPerBlock;
    ForEachIn(*above->cells, taller, [&](const CellRecord& record) {
      if (above->IsGone(record)) Note(record, BlockOf(record) + kBlockCount - kLayer, departures);
    });
  }
  if (departures.empty()) return;
  std::erase_if(out, [&departures](const CellRecord* record) {
    const auto it = departures.find(BlockOf(*record) << 8 | record->class_index());
    return it != departures.end() && static_cast<double>(record->last_time_ns) <=
                                         static_cast<double>(it->second) + kSameObjectNs;
  });
}

}  // namespace rvsm
