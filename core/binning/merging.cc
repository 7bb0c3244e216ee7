#include "core/binning/merging.h"

#include <algorithm>
#include <bit>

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

// A pass can retire the records in a voxel that was hit, unless the voxel was free already. A hit
// can bring them back.
void NoteDepartures(const Sightings* before, const Sightings& after, const TileDelta& delta,
                    OutdatedTiles& outdated) {
  VoxelMask affected = before != nullptr ? delta.passed & before->grid().occupied : VoxelMask();
  affected |= delta.hit;
  uint32_t reach = 0;
  float importance = 0;
  (affected & after.contested()).ForEach([&](int voxel) {
    const auto [x, y, z] = VoxelCoordinates(voxel);
    // Records in the voxel under it may go too.
    reach |= HaloReach(kCellsPerVoxel * x, kCellsPerVoxel * y, kCellsPerVoxel * (z - 1),
                       kCellsPerVoxel, 2 * kCellsPerVoxel);
    if (!after.grid().occupied.test(voxel)) importance += kSignificantChange / 4;
  });
  Outdate(delta.key, reach, std::min(importance, kSignificantChange), outdated);
}

}  // namespace

SharedEvidence MergeDelta(const SharedEvidence& before, const TileDelta& delta, int64_t time_ns) {
  TileEvidence added{.sightings =
                         std::make_shared<const Sightings>(time_ns, delta.hit, delta.passed)};
  if (!delta.cells.records.empty()) added.cells = std::make_shared<const Cells>(delta.cells);
  return std::make_shared<const TileEvidence>(before ? TileEvidence::Merge(*before, added)
                                                     : std::move(added));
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
