// Finds the nearest site for each of many places that lie close together. Vectorised, and
// dispatched on the CPU at run time.
#ifndef RVSM_CORE_DISTANCE_NEAREST_SITES_H_
#define RVSM_CORE_DISTANCE_NEAREST_SITES_H_

#include <Eigen/Geometry>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace rvsm {

// Points with a number each, an array an axis. The arrays go on past `size`, so that whole vectors
// can be read and written.
struct TaggedPoints {
  static constexpr size_t kSpare = 16;

  std::array<std::vector<float>, 3> at;
  std::vector<int32_t> tags;
  size_t size = 0;

  void Reserve(size_t count) {
    if (count + kSpare <= tags.size()) return;
    for (std::vector<float>& along : at) along.resize(count + count / 4 + kSpare);
    tags.resize(at[0].size());
  }
  // There must be room.
  void Add(float x, float y, float z, int32_t tag) {
    at[0][size] = x, at[1][size] = y, at[2][size] = z, tags[size++] = tag;
  }
};

// Sites are cubes of one size, or points. A box of places keeps only the sites that can beat the
// one nearest to its middle somewhere in it, and hands those to its two halves: the filtering of
// Kanungo et al. (2002). So sites need no index, and the answers are exact. Of equally near sites
// the one offered first wins, whatever the other places are.
//
// It keeps its memory from one search to the next. Not thread-safe.
struct NearestSites {
  static constexpr int32_t kNone = 255;

  // To search: fill `places`, then call Begin, Offer for each group of sites, and Finish.
  void Begin(float site_half_side, float greatest_distance);
  // False if no site in the box can be the nearest.
  bool Wants(const Eigen::AlignedBox3f& box) const;
  void Offer(const TaggedPoints& offered, const Eigen::Array3f& shift);
  void Finish();

  TaggedPoints places;  // Their tags are Morton codes, in ascending order.
  // For each place, the unit vector away from its nearest site, and that site's tag and distance.
  // With none within the greatest distance, they are zero, kNone and infinity.
  TaggedPoints found;
  std::vector<float> distances;

  // The state of a search.
  float half_side = 0, reach = 0;
  Eigen::AlignedBox3f bounds;  // Of the places.
  float farthest = 0;          // That any place's nearest site can be.
  TaggedPoints sites;          // A stack of lists, each a part of the one before it.
};

}  // namespace rvsm

#endif  // RVSM_CORE_DISTANCE_NEAREST_SITES_H_
