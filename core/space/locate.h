// Finds the tile of each point and its place there: the one step from map-frame doubles to
// tile-relative floats. Vectorised, and dispatched on the CPU at run time.
#ifndef RVSM_CORE_SPACE_LOCATE_H_
#define RVSM_CORE_SPACE_LOCATE_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "rvsm/limits.h"

namespace rvsm {

struct Tiling {
  double tile_size_m = 0;
  // The corners of the box that points must be in.
  std::array<double, 3> low = {-kMaxCoordinateM, -kMaxCoordinateM, -kMaxCoordinateM};
  std::array<double, 3> high = {kMaxCoordinateM, kMaxCoordinateM, kMaxCoordinateM};
};

// A run of points small enough to stay in the first-level cache.
struct LocatedPoints {
  static constexpr size_t kCapacity = 256;
  static constexpr int32_t kNowhere = std::numeric_limits<int32_t>::min();

  // tile[0] is kNowhere for a point that is not finite or is outside the tiling's box.
  alignas(64) int32_t tile[3][kCapacity];
  alignas(64) float local[3][kCapacity];  // From 0 to 1.
};

// Locates `count` <= kCapacity points, given as x, y, z triples in metres, after moving each by
// `shift` tiles along every axis. Entries from `count` to the next multiple of 16 are kNowhere.
void LocatePoints(const double* xyz, size_t count, const Tiling& tiling, double shift,
                  LocatedPoints& out);

// out = pose * in for `count` x, y, z triples. The pose is a 3 x 4 matrix, row by row.
void TransformPoints(const float* xyz, size_t count, const double* pose, double* out);

}  // namespace rvsm

#endif  // RVSM_CORE_SPACE_LOCATE_H_
