// Finds ground that was seen only without labels, as beside a camera's view. A submap gives it the
// class of whatever was labelled elsewhere in its tile, which is no reason to drive there.
#ifndef RVSM_CORE_PLANNING_UNLABELLED_GROUND_H_
#define RVSM_CORE_PLANNING_UNLABELLED_GROUND_H_

#include <bitset>

#include "absl/container/flat_hash_map.h"
#include "core/query/map_reader.h"

namespace rvsm {

// For places that come in rows along x. It holds one row of tiles. Not thread-safe.
class UnlabelledGround {
 public:
  explicit UnlabelledGround(MapReader& map) : map_(map) {}

  // Whether the tile has points without a class within 3 cells of the place, and none of that
  // class.
  absl::StatusOr<bool> Contradicts(const Eigen::Vector3d& place, uint8_t class_index);

 private:
  struct Tile {
    std::vector<uint32_t> keys;  // Of its records, if any is unlabelled.
    std::bitset<size_t{kCellsPerTile} * kCellsPerTile> near_unlabelled;  // By x and y.
  };

  absl::StatusOr<Tile> Load(const TileKey& key);

  MapReader& map_;
  absl::flat_hash_map<TileKey, Tile> tiles_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_UNLABELLED_GROUND_H_
