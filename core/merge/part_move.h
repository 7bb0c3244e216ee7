// Where a part of a map file goes in a map whose tiles are not the file's.
#ifndef RVSM_CORE_MERGE_PART_MOVE_H_
#define RVSM_CORE_MERGE_PART_MOVE_H_

#include "core/merge/map_part.h"

namespace rvsm {

struct PartMove {
  // Shapes that overlap by less than this share of a voxel merely touch.
  static constexpr double kTouch = 1e-3;

  const MapPart& part;
  Eigen::Isometry3d map_from_file;
  double tile_size_m;  // The map's, as is the lattice.
  Lattice lattice;
};

// Of a place in a grid with `side` steps to a tile: its tile, and its steps in that.
inline std::pair<TileKey, Eigen::Array3i> SplitSteps(const Eigen::Array<int64_t, 3, 1>& steps,
                                                     const Eigen::Array3i& side) {
  const auto tile = [&](int axis) {
    return static_cast<int32_t>(FloorDivide(steps[axis], side[axis]));
  };
  const Eigen::Array3i key(tile(0), tile(1), tile(2));
  return {{key.x(), key.y(), key.z()},
          (steps - key.cast<int64_t>() * side.cast<int64_t>()).cast<int>()};
}

inline void AddToList(std::vector<Sightings::Scan>& list, const Stamp& stamp, int block) {
  auto at = std::ranges::lower_bound(list, stamp, std::greater(), &Sightings::Scan::stamp);
  if (at == list.end() || at->stamp != stamp) at = list.insert(at, {stamp});
  at->blocks.set(block);
}

}  // namespace rvsm

#endif  // RVSM_CORE_MERGE_PART_MOVE_H_
