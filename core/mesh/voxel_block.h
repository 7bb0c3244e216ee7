// The voxels of one tile and a border around it, as a mesh sees them.
#ifndef RVSM_CORE_MESH_VOXEL_BLOCK_H_
#define RVSM_CORE_MESH_VOXEL_BLOCK_H_

#include <Eigen/Core>
#include <vector>

#include "absl/container/node_hash_map.h"
#include "core/query/map_reader.h"

namespace rvsm {

// A voxel that a surface goes through.
struct SolidVoxel {
  Eigen::Array3i voxel;
  Eigen::Vector3f middle;  // Of its surface, in voxels from its own lowest corner.
  bool on_floor = false;
  float weight = 1;  // How often it was hit, which tells a surface from the noise around it.
};

// Voxels are counted from the tile's lowest one. The map must outlive it. Not thread-safe.
class VoxelBlock {
 public:
  // Voxels up to this far outside the tile can be asked for, and read the same from any tile. Only
  // those up to 2 outside are sure to be solid in both.
  static constexpr int kBorder = 5;
  static constexpr size_t kLeastBytes = 4 << 20;  // Of the tiles that it keeps.

  explicit VoxelBlock(MapReader& map);

  // Returns whether the tile itself has a surface. If not, nothing else may be asked.
  absl::StatusOr<bool> Load(const TileKey& tile);

  std::span<const SolidVoxel> solids() const { return solids_; }
  const SolidVoxel* SolidAt(const Eigen::Array3i& voxel) const {
    const int32_t entry = entries_[Slot(voxel)];
    return entry < 0 ? nullptr : &solids_[entry];
  }
  // Rays crossed it, and no surface may.
  bool IsOpen(const Eigen::Array3i& voxel) const { return entries_[Slot(voxel)] == kOpen; }
  int voxels() const { return voxels_; }  // Across the tile.

 private:
  static constexpr int32_t kUnseen = -1, kOpen = -2;

  struct Tile {
    std::shared_ptr<const OccupancyGrid> grid;
    std::vector<SolidVoxel> solids;
    std::vector<Eigen::Array3i> holes;  // Where rays went through the floor's level.
  };

  int Slot(const Eigen::Array3i& voxel) const {
    return ((voxel.z() + kBorder) * side_ + voxel.y() + kBorder) * side_ + voxel.x() + kBorder;
  }
  bool Holds(const Eigen::Array3i& voxel) const {
    return (voxel >= -kBorder).all() && (voxel < voxels_ + kBorder).all();
  }
  absl::StatusOr<const Tile*> Read(const TileKey& key);
  void Paste(const Tile& tile, const Eigen::Array3i& shift);
  void Add(const SolidVoxel& solid);
  void BridgeGaps(int axis);

  MapReader& map_;
  const int voxels_, side_;
  absl::node_hash_map<TileKey, Tile> held_;
  KeptBytes kept_;
  std::vector<int32_t> entries_;  // An index into solids_, or one of the two constants.
  std::vector<SolidVoxel> solids_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_MESH_VOXEL_BLOCK_H_
