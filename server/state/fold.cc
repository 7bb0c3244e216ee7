#include "server/state/fold.h"

#include <algorithm>
#include <bit>

namespace rvsm {
namespace {

// A change matters less to the tiles that see it only in their halo.
constexpr float kHaloImportance = 0.05F;
// Seeing a cell again matters less than seeing it, or a new class in it, for the first time.
constexpr float kRepeatImportance = 0.04F;

class Folder {
 public:
  Folder(State& state, Map& map, int64_t time_ns) : state_(state), map_(map), time_ns_(time_ns) {}

  absl::Status FoldCells(TileDelta& delta) {
    if (delta.cells.records.empty()) return absl::OkStatus();
    RVSM_ASSIGN_OR_RETURN(const auto old, state_.cells.Get({map_.id, delta.key}));
    const auto seen = static_cast<float>(delta.cells.records.size());
    auto merged = std::make_shared<const Cells>(old ? Cells::Merge(*old, delta.cells)
                                                    : std::move(delta.cells));
    const auto total = static_cast<float>(merged->records.size());
    const float added = total - (old ? static_cast<float>(old->records.size()) : 0);
    state_.cells.Put({map_.id, delta.key}, std::move(merged));
    Outdate(delta.key, delta.reach,
            old ? std::min((added + kRepeatImportance * seen) / (total + 10),
                           TrainingSchedule::kSignificant)
                : TrainingSchedule::kUrgent);
    return absl::OkStatus();
  }

  absl::Status FoldSightings(const TileDelta& delta) {
    RVSM_ASSIGN_OR_RETURN(const auto old, state_.sightings.Get({map_.id, delta.key}));
    Sightings seen(time_ns_, delta.hit, delta.passed);
    auto merged =
        std::make_shared<const Sightings>(old ? Sightings::Merge(*old, seen) : std::move(seen));
    if (!old || old->grid() != merged->grid()) changed_grids_.push_back(delta.key);
    // A pass can retire records in a voxel that was hit, unless the voxel was free already.
    // A hit can bring them back.
    VoxelMask affected = old ? delta.passed & old->grid().occupied : VoxelMask();
    affected |= delta.hit;
    affected = affected & merged->contested();
    const VoxelMask occupied = merged->grid().occupied;
    state_.sightings.Put({map_.id, delta.key}, std::move(merged));
    uint32_t reach = 0;
    float importance = 0;
    affected.ForEach([&](int voxel) {
      const auto [x, y, z] = VoxelCoordinates(voxel);
      // Records in the voxel under it may go too.
      reach |= HaloReach(kCellsPerVoxel * x, kCellsPerVoxel * y, kCellsPerVoxel * (z - 1),
                         kCellsPerVoxel, 2 * kCellsPerVoxel);
      if (!occupied.test(voxel)) importance += TrainingSchedule::kSignificant / 4;
    });
    Outdate(delta.key, reach, std::min(importance, TrainingSchedule::kSignificant));
    return absl::OkStatus();
  }

  void Announce() {
    std::vector<TrainingQueue::Change> changes;
    changes.reserve(outdated_.size());
    for (const auto& [tile, importance] : outdated_) {
      const auto submap = state_.submaps.Get(map_, tile);
      const bool modelled = submap.ok() && *submap;
      changes.push_back({{map_.id, tile}, modelled ? importance : TrainingSchedule::kUrgent});
    }
    state_.queue.Mark(changes);
    state_.changes.Publish(map_.id, changed_grids_);
  }

 private:
  void Outdate(const TileKey& tile, uint32_t reach, float importance) {
    for (; reach != 0; reach &= reach - 1) {
      const int neighbor = std::countr_zero(reach);
      outdated_[tile + NeighborOffset(neighbor)] +=
          neighbor == kNeighborhoodCenter ? importance : kHaloImportance * importance;
    }
  }

  State& state_;
  Map& map_;
  int64_t time_ns_;
  absl::flat_hash_map<TileKey, float> outdated_;
  std::vector<TileKey> changed_grids_;
};

void AddToTotals(const BatchEvidence& batch, Map& map) {
  MutexLock lock(map.totals_mutex);
  AddAccepted(1, batch.counts, map.ingest_totals);
  TileBox bounds;
  for (const TileDelta& delta : batch.tiles) {
    if (delta.hit.any()) bounds.extend(BoxOf(delta.key));
  }
  map.ExtendBounds(bounds);
}

}  // namespace

absl::Status Prefetch(State& state, const Map& map, const BatchEvidence& batch) {
  for (const TileDelta& delta : batch.tiles) {
    RVSM_RETURN_IF_ERROR(state.sightings.Get({map.id, delta.key}).status());
    if (delta.hit.any()) RVSM_RETURN_IF_ERROR(state.cells.Get({map.id, delta.key}).status());
  }
  return absl::OkStatus();
}

absl::Status Fold(State& state, Map& map, BatchEvidence& batch) {
  Folder folder(state, map, batch.time_ns);
  MutexLock lock(map.fold_mutex);
  for (TileDelta& delta : batch.tiles) {
    RVSM_RETURN_IF_ERROR(folder.FoldCells(delta));
    RVSM_RETURN_IF_ERROR(folder.FoldSightings(delta));
  }
  folder.Announce();
  AddToTotals(batch, map);
  return absl::OkStatus();
}

}  // namespace rvsm
