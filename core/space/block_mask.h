// A set of the blocks of one tile.
#ifndef RVSM_CORE_SPACE_BLOCK_MASK_H_
#define RVSM_CORE_SPACE_BLOCK_MASK_H_

#include <array>
#include <bit>
#include <cstdint>

#include "core/space/tile.h"

namespace rvsm {

inline constexpr int kBlockCount = kBlocksPerTile * kBlocksPerTile * kBlocksPerTile;

constexpr int BlockIndex(int x, int y, int z) {
  return (z * kBlocksPerTile + y) * kBlocksPerTile + x;
}

constexpr std::array<int, 3> BlockCoordinates(int index) {
  return {index % kBlocksPerTile, index / kBlocksPerTile % kBlocksPerTile,
          index / (kBlocksPerTile * kBlocksPerTile)};
}

struct BlockMask {
  static constexpr int kWords = (kBlockCount + 63) / 64;
  std::array<uint64_t, kWords> words{};

  bool test(int block) const { return (words[block >> 6] >> (block & 63) & 1) != 0; }
  void set(int block) { words[block >> 6] |= uint64_t{1} << (block & 63); }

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

  BlockMask& operator|=(const BlockMask& other) {
    for (int w = 0; w < kWords; ++w) words[w] |= other.words[w];
    return *this;
  }
  friend BlockMask operator&(BlockMask a, const BlockMask& b) {
    for (int w = 0; w < kWords; ++w) a.words[w] &= b.words[w];
    return a;
  }
  // The blocks of `a` that are not in `b`.
  friend BlockMask operator-(BlockMask a, const BlockMask& b) {
    for (int w = 0; w < kWords; ++w) a.words[w] &= ~b.words[w];
    return a;
  }
  bool operator==(const BlockMask&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_CORE_SPACE_BLOCK_MASK_H_
