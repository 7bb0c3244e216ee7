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

void Outdate(const TileKey& tile, uint32_t reach, float importance, OutdatedTiles& outdated) {
  for (; reach != 0; reach &= reach - 1) {
    const int neighbor = std::countr_zero(reach);
    outdated[tile + NeighborOffset(neighbor)] +=
        neighbor == kNeighborhoodCenter ? importance : kHaloImportance * importance;
  }
}

void NoteNewPoints(const Cells* before, const Cells& after, const TileDelta& delta,
                   OutdatedTiles& outdated) {
  if (before == nullptr) return Outdate(delta.key, delta.reach, kUrgentChange, outdated);
  const auto count = [](const Cells& cells) { return static_cast<float>(cells.records.size()); };
  const float news = count(after) - count(*before) + kRepeatImportance * count(delta.cells);
  Outdate(delta.key, delta.reach, std::min(news / (count(after) + 10), kSignificantChange),
          outdated);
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

}  // namespace

SharedEvidence MergeDelta(const SharedEvidence& before, const TileDelta& delta, int64_t time_ns) {
  TileEvidence after = before ? *before : TileEvidence();
  if (!delta.cells.records.empty()) {
    after.cells = std::make_shared<const Cells>(
        after.cells ? Cells::Merge(*after.cells, delta.cells) : delta.cells);
  }
  Sightings added({time_ns, delta.view->source}, delta.view->tolerance_ns, delta.hit, delta.passed);
  after.sightings = std::make_shared<const Sightings>(
      before ? Sightings::Merge(*before->sightings, added) : std::move(added));
  after.geometry = MergeGeometry(std::move(after.geometry), delta, time_ns, *after.sightings);
  return std::make_shared<const TileEvidence>(std::move(after));
}

void NoteOutdated(const SharedEvidence& before, const TileEvidence& after, const TileDelta& delta,
                  OutdatedTiles& outdated) {
  if (!delta.cells.records.empty())
    NoteNewPoints(before ? before->cells.get() : nullptr, *after.cells, delta, outdated);
  NoteDepartures(before ? before->sightings.get() : nullptr, *after.sightings, delta, outdated);
}

void NoteOutdatedAround(const TileKey& tile, OutdatedTiles& outdated) {
  for (int i = 0; i < kNeighborhoodSize; ++i)
    outdated[tile + NeighborOffset(i)] = kSignificantChange;
}

}  // namespace rvsm
