// Gathers the class evidence of a tile and its halo into the tile's own frame.
#ifndef RVSM_CORE_TRAINING_VOTES_H_
#define RVSM_CORE_TRAINING_VOTES_H_

#include <cstdint>
#include <vector>

#include "core/evidence/tile_evidence.h"
#include "core/rvm/basis.h"

namespace rvsm {

// What one cell has seen of one class.
struct Vote {
  uint32_t cell = 0;  // A Morton code; the eight cells of a voxel differ in the last three bits.
  uint8_t class_index = 0;
  float points = 0;  // Counted by their confidence.
  LocalPoint centroid;
};

struct Votes {
  std::vector<Vote> list;  // In order of cell, so near votes are near in the list.
  int64_t newest_time_ns = 0;
};

// The halo is one cell wide, and grows to kMaxHaloCells around a tile with little evidence.
Votes GatherVotes(const Neighborhood& neighborhood);

}  // namespace rvsm

#endif  // RVSM_CORE_TRAINING_VOTES_H_
