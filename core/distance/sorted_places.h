// Sorts the places of a distance query by tile, and within a tile along a Morton curve.
#ifndef RVSM_CORE_DISTANCE_SORTED_PLACES_H_
#define RVSM_CORE_DISTANCE_SORTED_PLACES_H_

#include <span>
#include <vector>

#include "core/distance/nearest_sites.h"
#include "core/space/locate.h"
#include "core/space/tile.h"

namespace rvsm {

// Both sorts are by counting, since comparing would take as long as the search. It keeps its memory
// from one use to the next. Not thread-safe.
class SortedPlaces {
 public:
  struct Place {
    float x, y, z;   // In its tile, from 0 to 1.
    uint32_t index;  // Among those that were given.
  };
  struct Group {
    TileKey tile;
    std::span<Place> places;
  };

  // Leaves out those that are not finite or are outside the tiling's box. Tiles that follow one
  // another are near each other. The groups last until the next call.
  std::vector<Group> ByTile(std::span<const Eigen::Vector3d> points, const Tiling& tiling);

  // Writes one tile's places in the form that a search takes, and returns the index of each. That
  // lasts until the next call.
  std::span<const uint32_t> AlongCurve(std::span<const Place> places, TaggedPoints& out);

 private:
  struct Run {
    uint32_t tile, first;
  };

  std::vector<Place> located_, grouped_;
  std::vector<Run> runs_;  // Of the located places that share a tile.
  std::vector<uint32_t> codes_, starts_, indices_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_DISTANCE_SORTED_PLACES_H_
