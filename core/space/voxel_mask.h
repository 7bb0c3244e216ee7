// A set of the voxels of one tile.
#ifndef RVSM_CORE_SPACE_VOXEL_MASK_H_
#define RVSM_CORE_SPACE_VOXEL_MASK_H_

#include <array>
#include <bit>
#include <cstdint>

#include "core/space/tile.h"

namespace rvsm {

inline constexpr int kVoxelCount = kVoxelsPerTile * kVoxelsPerTile * kVoxelsPerTile;

constexpr int VoxelIndex(int x, int y, int z) {
  return (z * kVoxelsPerTile + y) * kVoxelsPerTile + x;
}

constexpr std::array<int, 3> VoxelCoordinates(int index) {
  return {index % kVoxelsPerTile, index / kVoxelsPerTile % kVoxelsPerTile,
          index / (kVoxelsPerTile * kVoxelsPerTile)};
}

struct VoxelMask {
  static constexpr int kWords = (kVoxelCount + 63) / 64;
  std::array<uint64_t, kWords> words{};

  bool test(int voxel) const { return (words[voxel >> 6] >> (voxel & 63) & 1) != 0; }
  void set(int voxel) { words[voxel >> 6] |= uint64_t{1} << (voxel & 63); }

  bool any() const {
    uint64_t all = 0;
    for (const uint64_t word : words) all |= word;
    return all != 0;
  }

  template <typename Visit>
  void ForEach(Visit visit) const {
    for (int w = 0; w < kWords; ++w) {
      for (uint64_t bits = words[w]; bits != 0; bits &= bits - 1) {
        visit(64 * w + std::countr_zero(bits));
      }
    }
  }

  VoxelMask& operator|=(const VoxelMask& other) {
    for (int w = 0; w < kWords; ++w) words[w] |= other.words[w];
    return *this;
  }
  friend VoxelMask operator&(VoxelMask a, const VoxelMask& b) {
    for (int w = 0; w < kWords; ++w) a.words[w] &= b.words[w];
    return a;
  }
  // The voxels of `a` that are not in `b`.
  friend VoxelMask operator-(VoxelMask a, const VoxelMask& b) {
    for (int w = 0; w < kWords; ++w) a.words[w] &= ~b.words[w];
    return a;
  }
  bool operator==(const VoxelMask&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_CORE_SPACE_VOXEL_MASK_H_
