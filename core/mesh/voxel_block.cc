#include "core/mesh/voxel_block.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"

namespace rvsm {
namespace {

// The gaps between a sensor's beams that a surface is drawn across, if no ray went through them.
constexpr double kLevelGapM = 0.2, kUprightGapM = 0.4, kFloorGapM = 0.6;
constexpr int kMostGapVoxels = VoxelBlock::kBorder - 2;

std::vector<SolidVoxel> SolidsOf(const TileSurface& surface, const Geometry& geometry) {
  const OccupancyGrid& grid = *geometry.grid();
  const int grain = surface.steps_per_voxel();
  absl::flat_hash_map<int, size_t> numbers;
  std::vector<SolidVoxel> solids;
  std::vector<float> counts;
  for (const SurfacePoint& point : surface.points) {
    const Eigen::Array3i steps(point.steps[0], point.steps[1], point.steps[2]),
        voxel = steps / grain;
    const int index = surface.lattice.Index(voxel.x(), voxel.y(), voxel.z());
    // Floor between two rings is only inferred, and a ray through it overrules that.
    if (grid.State(index) == Occupancy::kFree) continue;
    const size_t number = numbers.try_emplace(index, solids.size()).first->second;
    if (number == solids.size())
      solids.push_back({voxel, Eigen::Vector3f::Zero(), true}), counts.push_back(0);
    solids[number].middle.array() += (steps - voxel * grain).cast<float>() + 0.5F;
    solids[number].on_floor &= point.on_floor();
    ++counts[number];
  }
  for (size_t i = 0; i < solids.size(); ++i)
    solids[i].middle /= counts[i] * static_cast<float>(grain);
  const MarkPlaces places(surface.lattice);
  for (const Mark& mark : geometry.marks()) {
    const auto it =
        mark.kind() == MarkKind::kReturn ? numbers.find(places.Voxel(mark)) : numbers.end();
    if (it != numbers.end())
      solids[it->second].weight = std::max<float>(solids[it->second].weight, mark.scans);
  }
  return solids;
}

}  // namespace

VoxelBlock::VoxelBlock(MapReader& map)
    : map_(map),
      voxels_(map.lattice().voxels),
      side_(voxels_ + 2 * kBorder),
      kept_(map.memory(), kLeastBytes, 16 << 20) {}

absl::StatusOr<const VoxelBlock::Tile*> VoxelBlock::Read(const TileKey& key) {
  if (const auto it = held_.find(key); it != held_.end()) return &it->second;
  Tile tile;
  RVSM_ASSIGN_OR_RETURN(const SharedEvidence evidence, map_.MarksOf(key));
  if (evidence) {
    tile.grid = OccupancyOf(evidence);
    if (const auto surface = TileSurface::Of(evidence, map_.tile_size_m()))
      tile.solids = SolidsOf(*surface, *evidence->geometry);
    const MarkPlaces places(map_.lattice());
    for (const Mark& mark : evidence->geometry->marks()) {
      if (mark.kind() != MarkKind::kMissed || mark.rise_cm >= 0) continue;
      const int index = places.Voxel(mark);
      tile.holes.emplace_back(index % voxels_, index / voxels_ % voxels_,
                              index / voxels_ / voxels_);
    }
  } else {
    RVSM_ASSIGN_OR_RETURN(tile.grid, map_.GridOf(key));
  }
  if (kept_.TooMuch()) held_.clear();
  kept_.Add(2 * sizeof tile + (tile.grid ? tile.grid->MemoryBytes() : 0) +
            sizeof(SolidVoxel) * (tile.solids.capacity() + tile.holes.capacity()));
  return &held_.emplace(key, std::move(tile)).first->second;
}

void VoxelBlock::Add(const SolidVoxel& solid) {
  entries_[Slot(solid.voxel)] = static_cast<int32_t>(solids_.size());
  solids_.push_back(solid);
}

void VoxelBlock::Paste(const Tile& tile, const Eigen::Array3i& shift) {
  if (!tile.grid) return;
  const Eigen::Array3i low = (-kBorder - shift).max(0),
                       end = (voxels_ + kBorder - shift).min(voxels_);
  for (int z = low.z(); z < end.z() && tile.grid->seen.any(); ++z) {
    for (int y = low.y(); y < end.y(); ++y) {
      const int first = map_.lattice().Index(0, y, z), slot = Slot(shift + Eigen::Array3i(0, y, z));
      for (int x = low.x(); x < end.x(); ++x)
        entries_[slot + x] = tile.grid->seen.test(first + x) ? kOpen : kUnseen;
    }
  }
  for (const Eigen::Array3i& hole : tile.holes) {
    if (Holds(hole + shift)) entries_[Slot(hole + shift)] = kOpen;
  }
  for (const SolidVoxel& solid : tile.solids) {
    if (Holds(solid.voxel + shift))
      Add({solid.voxel + shift, solid.middle, solid.on_floor, solid.weight});
  }
}

void VoxelBlock::BridgeGaps(int axis) {
  const auto in_voxels = [this](double gap_m) {
    return std::clamp(static_cast<int>(gap_m / map_.voxel_size_m() + 0.01), 1, kMostGapVoxels);
  };
  const int usual = in_voxels(axis == 2 ? kUprightGapM : kLevelGapM),
            of_floor = axis == 2 ? usual : in_voxels(kFloorGapM);
  const Eigen::Array3i step = Eigen::Vector3i::Unit(axis);
  // Those that it adds are not bridged from.
  for (size_t i = solids_.size(); i-- > 0;) {
    const SolidVoxel from = solids_[i];
    int apart = 1;
    const auto ahead = [&](int steps) -> Eigen::Array3i { return from.voxel + steps * step; };
    while (apart <= (from.on_floor ? of_floor : usual) && Holds(ahead(apart)) &&
           entries_[Slot(ahead(apart))] == kUnseen)
      ++apart;
    if (apart == 1 || !Holds(ahead(apart)) || SolidAt(ahead(apart)) == nullptr) continue;
    const SolidVoxel to = *SolidAt(ahead(apart));
    if (apart > usual + 1 && !to.on_floor) continue;
    for (int k = 1; k < apart; ++k) {
      const float share = static_cast<float>(k) / static_cast<float>(apart);
      Add({ahead(k), from.middle + share * (to.middle - from.middle),
           from.on_floor && to.on_floor});
    }
  }
}

absl::StatusOr<bool> VoxelBlock::Load(const TileKey& tile) {
  RVSM_ASSIGN_OR_RETURN(const Tile* own, Read(tile));
  if (own->solids.empty()) return false;
  entries_.assign(static_cast<size_t>(side_) * side_ * side_, kUnseen);
  solids_.clear();
  for (int i = 0; i < kNeighborhoodSize; ++i) {
    const TileKey step = NeighborOffset(i);
    RVSM_ASSIGN_OR_RETURN(const Tile* near, Read(tile + step));
    Paste(*near, voxels_ * Eigen::Array3i(step.x, step.y, step.z));
  }
  for (int axis = 0; axis < 3; ++axis) BridgeGaps(axis);
  return true;
}

}  // namespace rvsm
