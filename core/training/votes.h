// Gathers the class evidence of a tile and its halo into the tile's own frame.
#ifndef RVSM_CORE_TRAINING_VOTES_H_
#define RVSM_CORE_TRAINING_VOTES_H_

#include <array>
#include <cstdint>
#include <vector>

#include "core/evidence/tile_evidence.h"
#include "core/rvm/basis.h"

namespace rvsm {

// More points than this add no weight, or a view held for an hour would outvote all that follows.
inline constexpr float kMostCellPoints = 256;

// What one cell has seen of one class.
struct Vote {
  uint32_t cell = 0;  // A Morton code; the eight cells of a voxel differ in the last three bits.
  uint8_t class_index = 0;
  float points = 0;  // Counted by their confidence.
  LocalPoint centroid;
  std::array<int8_t, 3> place{};  // The cell's x, y and z, which are 0 at the tile's lowest corner.
};

struct Votes {
  std::vector<Vote> list;  // In order of cell, so near votes are near in the list.
  // Beyond the halo. They only teach what shapes the classes have. A cell's votes are adjacent.
  std::vector<Vote> surroundings;
  int64_t newest_time_ns = 0;  // Of the list.
};

// The halo is one cell wide, and grows to kMaxHaloCells around a tile with little evidence. The
// surroundings end three cells from the tile.
Votes GatherVotes(const Neighborhood& neighborhood);

}  // namespace rvsm

#endif  // RVSM_CORE_TRAINING_VOTES_H_
