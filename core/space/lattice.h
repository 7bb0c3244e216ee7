// How a tile is divided for geometry: into voxels for occupancy, and into columns and slices, which
// nest in the voxels, for the marks.
#ifndef RVSM_CORE_SPACE_LATTICE_H_
#define RVSM_CORE_SPACE_LATTICE_H_

#include <algorithm>
#include <cmath>

#include "core/space/tile.h"
#include "rvsm/limits.h"
#include "rvsm/map_spec.h"

namespace rvsm {

// All counts are along one axis of a tile.
struct Lattice {
  static constexpr int kOffsetSteps = 256;  // Positions are kept to this part of a column or slice.

  int voxels = kBlocksPerTile;

  static Lattice Of(const MapSpec& spec) {
    return {static_cast<int>(std::lround(spec.tile_size_m / VoxelSizeM(spec)))};
  }

  int columns_per_voxel() const { return std::max(1, kCellsPerTile / voxels); }
  int slices_per_voxel() const { return kMaxVoxelsPerTile / voxels; }
  int columns() const { return voxels * columns_per_voxel(); }
  int slices() const { return voxels * slices_per_voxel(); }
  int voxel_count() const { return voxels * voxels * voxels; }

  int Index(int x, int y, int z) const { return (z * voxels + y) * voxels + x; }
  // Of a coordinate within the tile, from 0 to 1.
  int VoxelAlong(float local) const {
    return std::min(static_cast<int>(local * static_cast<float>(voxels)), voxels - 1);
  }
  // The same coordinate in offset steps, with `parts` columns or slices to a voxel.
  int StepAlong(float local, int parts) const {
    const int voxel = VoxelAlong(local), steps = parts * kOffsetSteps;
    const float inside = local * static_cast<float>(voxels) - static_cast<float>(voxel);
    return voxel * steps +
           std::min(static_cast<int>(inside * static_cast<float>(steps)), steps - 1);
  }

  bool operator==(const Lattice&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_CORE_SPACE_LATTICE_H_
