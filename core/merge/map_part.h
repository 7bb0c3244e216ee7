// Some tiles of a map file, on their way into another map as one batch.
#ifndef RVSM_CORE_MERGE_MAP_PART_H_
#define RVSM_CORE_MERGE_MAP_PART_H_

#include <Eigen/Geometry>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/evidence/tile_evidence.h"
#include "core/space/region.h"

namespace rvsm {

inline constexpr uint64_t kMaxPartVoxels = 1 << 22;   // In its own tiles.
inline constexpr uint64_t kMaxPartBytes = 256 << 20;  // Of all its tiles, unpacked.

struct MapPart {
  uint64_t fingerprint = 0;
  double tile_size_m = 0;
  Lattice lattice;
  std::vector<std::string> class_names;
  // Seen from above, in the file's frame. Only the blocks and patches whose middles it holds are
  // merged, and its upper edges hold none, so boxes that touch share nothing.
  Eigen::AlignedBox2d box;
  std::vector<TileKey> own;  // The tiles to merge, in ascending order.
  // Those, and the tiles around them, which show what lies across their faces.
  absl::flat_hash_map<TileKey, SharedEvidence> tiles;

  // Null if it is not among them.
  const TileEvidence* Find(const TileKey& tile) const {
    const auto it = tiles.find(tile);
    return it == tiles.end() ? nullptr : it->second.get();
  }

  bool HasInBox(const Eigen::Vector3d& middle) const {
    return (middle.head<2>().array() >= box.min().array()).all() &&
           (middle.head<2>().array() < box.max().array()).all();
  }

  BlockMask BlocksInBox(const TileKey& tile) const {
    BlockMask blocks;
    for (int block = 0; block < kBlockCount; ++block) {
      const auto [x, y, z] = BlockCoordinates(block);
      if (HasInBox(CornerOf(tile, tile_size_m) +
                   tile_size_m / kBlocksPerTile * Eigen::Vector3d(x + 0.5, y + 0.5, z + 0.5)))
        blocks.set(block);
    }
    return blocks;
  }
};

inline Eigen::Vector3d MiddleOfPatch(const TileKey& tile, int patch, double tile_size_m) {
  const Eigen::Array3i at(patch / kPatchesPerTile / kPatchesPerTile,
                          patch / kPatchesPerTile % kPatchesPerTile, patch % kPatchesPerTile);
  return CornerOf(tile, tile_size_m).array() +
         tile_size_m / kPatchesPerTile * (at.cast<double>() + 0.5);
}

// A tile's evidence while it is put together, in any order.
struct TileDraft {
  std::vector<CellRecord> sums;  // With the file's class indices.
  std::vector<PeriodScans> scans;
  std::vector<Mark> marks;  // In ascending order of slot, once it is complete.
  VoxelSet seen;
  Sightings::Lists lists;
};

using TileDrafts = absl::flat_hash_map<TileKey, TileDraft>;

}  // namespace rvsm

#endif  // RVSM_CORE_MERGE_MAP_PART_H_
