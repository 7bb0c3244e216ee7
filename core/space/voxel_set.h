// A set of the voxels of one tile, numbered by Lattice::Index. An empty one takes no memory.
#ifndef RVSM_CORE_SPACE_VOXEL_SET_H_
#define RVSM_CORE_SPACE_VOXEL_SET_H_

#include <bit>
#include <cstdint>
#include <vector>

#include "core/space/lattice.h"

namespace rvsm {

struct VoxelSet {
  std::vector<uint64_t> words;  // None, or WordsFor the lattice.

  static size_t WordsFor(const Lattice& lattice) { return (lattice.voxel_count() + 63) / 64; }

  bool any() const { return !words.empty(); }
  bool test(int voxel) const { return any() && (words[voxel >> 6] >> (voxel & 63) & 1) != 0; }
  void set(const Lattice& lattice, int voxel) {
    if (words.empty()) words.resize(WordsFor(lattice));
    words[voxel >> 6] |= uint64_t{1} << (voxel & 63);
  }
  void reset(int voxel) {
    if (any()) words[voxel >> 6] &= ~(uint64_t{1} << (voxel & 63));
  }

  // Both are of one lattice.
  VoxelSet& operator|=(const VoxelSet& other) {
    if (words.empty()) words.resize(other.words.size());
    for (size_t w = 0; w < other.words.size(); ++w) words[w] |= other.words[w];
    return *this;
  }
  bool operator==(const VoxelSet&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_CORE_SPACE_VOXEL_SET_H_
