#include "core/binning/merging.h"

#include <algorithm>
#include <bit>

#include "core/binning/merge_geometry.h"

namespace rvsm {
namespace {

// A change matters less to the tiles that see it only in their halo.
constexpr float kHaloImportance = 0.05F;
// Seeing a cell again matters less than seeing it, or a new class in it, for the first time.
constexpr float kRepeatImportance = 0.04F;
// New records count half in a tile that has this many. It takes long to train, and changes little.
constexpr float kSettledRecords = 400;

void Outdate(const TileKey& tile, uint32_t reach, float importance, OutdatedTiles& outdated) {
  for (; reach != 0; reach &= reach - 1) {
    const int neighbor = std::countr_zero(reach);
    outdated[tile + NeighborOffset(neighbor)] +=
        neighbor == kNeighborhoodCenter ? importance : kHaloImportance * importance;
  }
}

// A later visit changes the weight of records that it did not see, too.
uint32_t ReachOfAgeing(const Cells& before, const Cells& after) {
  if (before.by_period.empty() && after.by_period.empty()) return 0;
  uint32_t reach = 0;
  const auto add = [&reach](const std::vector<CellRecord>& these,
                            const std::vector<CellRecord>& others) {
    auto other = others.begin();
    for (const CellRecord& record : these) {
      while (other != others.end() && other->key < record.key) ++other;
      if (other == others.end() || *other != record)
        reach |= HaloReach(record.cell(0), record.cell(1), record.cell(2));
    }
  };
  add(before.records, after.records), add(after.records, before.records);
  return reach;
}

void NoteNewPoints(const Cells* before, const Cells& after, const TileDelta& delta,
                   OutdatedTiles& outdated) {
  if (before == nullptr) return Outdate(delta.key, delta.reach, kUrgentChange, outdated);
  const auto count = [](const Cells& cells) { return static_cast<float>(cells.records.size()); };
  const float news =
      std::abs(count(after) - count(*before)) / (1 + count(after) / kSettledRecords) +
      kRepeatImportance * count(delta.cells);
  Outdate(delta.key, delta.reach | ReachOfAgeing(*before, after),
          std::min(news / (count(after) + 10), kSignificantChange), outdated);
}

// A pass can retire the records in a block that was hit, unless the block was free already. A hit
// can bring them back.
void NoteDepartures(const Sightings* before, const Sightings& after, const TileDelta& delta,
                    OutdatedTiles& outdated) {
  BlockMask affected = after.grid().occupied;
  if (before != nullptr) affected |= before->grid().occupied;
  affected = affected & delta.passed;
  affected |= delta.hit;
  uint32_t reach = 0;
  float importance = 0;
  (affected & after.contested()).ForEach([&](int block) {
    const auto [x, y, z] = BlockCoordinates(block);
    // Records in the block under it may go too.
    reach |= HaloReach(kCellsPerBlock * x, kCellsPerBlock * y, kCellsPerBlock * (z - 1),
                       kCellsPerBlock, 2 * kCellsPerBlock);
    if (!after.grid().occupied.test(block)) importance += kSignificantChange / 4;
  });
  Outdate(delta.key, reach, std::min(importance, kSignificantChange), outdated);
}

SharedEvidence MergeWhole(const TileEvidence& before, const TileEvidence& added,
                          const BatchView& view) {
  TileEvidence after{before.cells ? before.cells : added.cells};
  if (before.cells && added.cells)
    after.cells = std::make_shared<const Cells>(Cells::Merge(*before.cells, *added.cells));
  after.sightings =
      std::make_shared<const Sightings>(Sightings::Merge(*before.sightings, *added.sightings));
  after.geometry = JoinGeometry(*before.geometry, *added.geometry, view, *after.sightings);
  return std::make_shared<const TileEvidence>(std::move(after));
}

}  // namespace

SharedEvidence MergeDelta(const SharedEvidence& before, const TileDelta& delta, int64_t time_ns) {
  if (delta.whole) return before ? MergeWhole(*before, *delta.whole, *delta.view) : delta.whole;
  TileEvidence after = before ? *before : TileEvidence();
  if (!delta.cells.records.empty()) {
    after.cells = std::make_shared<const Cells>(
        after.cells ? Cells::Merge(*after.cells, delta.cells) : delta.cells);
  }
  Sightings added({time_ns, delta.view->source}, delta.view->tolerance_ns, delta.hit, delta.passed,
                  BlocksOf(delta.view->lattice, delta.seen));
  after.sightings = std::make_shared<const Sightings>(
      before ? Sightings::Merge(*before->sightings, added) : std::move(added));
  after.geometry = MergeGeometry(std::move(after.geometry), delta, time_ns, *after.sightings);
  return std::make_shared<const TileEvidence>(std::move(after));
}

void NoteOutdated(const SharedEvidence& before, const TileEvidence& after, const TileDelta& delta,
                  OutdatedTiles& outdated) {
  if (delta.whole) {
    if (after.has_points()) NoteOutdatedAround(delta.key, outdated);
    return;
  }
  if (!delta.cells.records.empty())
    NoteNewPoints(before ? before->cells.get() : nullptr, *after.cells, delta, outdated);
  NoteDepartures(before ? before->sightings.get() : nullptr, *after.sightings, delta, outdated);
}

void NoteOutdatedAround(const TileKey& tile, OutdatedTiles& outdated) {
  for (int i = 0; i < kNeighborhoodSize; ++i)
    outdated[tile + NeighborOffset(i)] = kSignificantChange;
}

}  // namespace rvsm
