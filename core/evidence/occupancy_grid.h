// What is known about whether each voxel of a tile holds something.
#ifndef RVSM_CORE_EVIDENCE_OCCUPANCY_GRID_H_
#define RVSM_CORE_EVIDENCE_OCCUPANCY_GRID_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/evidence/block_grid.h"
#include "core/space/voxel_set.h"
#include "rvsm/answers.h"

namespace rvsm {

// For each lattice and each voxel along an axis, the block that holds its middle.
inline constexpr auto kBlockAlong = [] {
  std::array<std::array<uint8_t, kMaxVoxelsPerTile>, kMaxVoxelsPerTile + 1> blocks{};
  for (int voxels = 1; voxels <= kMaxVoxelsPerTile; ++voxels) {
    for (int i = 0; i < voxels; ++i)
      blocks[voxels][i] = (2 * i + 1) * kBlocksPerTile / (2 * voxels);
  }
  return blocks;
}();

inline int BlockOfVoxel(const Lattice& lattice, int voxel) {
  const auto& block = kBlockAlong[lattice.voxels];
  const int row = voxel / lattice.voxels;
  return BlockIndex(block[voxel % lattice.voxels], block[row % lattice.voxels],
                    block[row / lattice.voxels]);
}
// The blocks that hold the middles of these voxels.
BlockMask BlocksOf(const Lattice& lattice, const VoxelSet& voxels);

// Derived from a tile's geometry. The default is all unknown.
struct OccupancyGrid {
  Lattice lattice;
  VoxelSet occupied;
  VoxelSet seen;      // Crossed by a ray at some time. Free, unless it is occupied.
  PassCounts passed;  // They grade the probabilities.

  // Voxels are numbered by the lattice.
  Occupancy State(int voxel) const {
    if (occupied.test(voxel)) return Occupancy::kOccupied;
    return seen.test(voxel) ? Occupancy::kFree : Occupancy::kUnknown;
  }

  // Above one half where occupied, below it where free, and NaN where unknown.
  float Probability(Occupancy state, int x, int y, int z) const {
    const auto& block = kBlockAlong[lattice.voxels];
    return OccupancyProbability(state,
                                CountPasses(passed, BlockIndex(block[x], block[y], block[z])));
  }

  // A voxel of the other lattice is occupied if any that it overlaps is, and free if half are.
  OccupancyGrid Resampled(const Lattice& other) const;

  // Compressed, for the watch stream. It keeps every state and probability.
  std::string Encode() const;
  // For readers that know only format 1, whose voxels were the blocks. Decode reads both.
  std::string EncodeFormat1() const;
  static absl::StatusOr<OccupancyGrid> Decode(std::string_view bytes);

  size_t MemoryBytes() const {
    return sizeof(OccupancyGrid) + 8 * (occupied.words.capacity() + seen.words.capacity());
  }
  bool operator==(const OccupancyGrid&) const = default;
  template <typename H>
  friend H AbslHashValue(H hash, const OccupancyGrid& grid) {
    for (const BlockMask& mask : grid.passed) hash = H::combine(std::move(hash), mask.words);
    return H::combine(std::move(hash), grid.occupied.words, grid.seen.words);
  }
};

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_OCCUPANCY_GRID_H_
