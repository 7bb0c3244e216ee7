// The floor in each column of a tile, for the heights of surface points.
#ifndef RVSM_CORE_SURFACE_FLOOR_LEVELS_H_
#define RVSM_CORE_SURFACE_FLOOR_LEVELS_H_

#include <vector>

#include "core/evidence/geometry.h"

namespace rvsm {

class FloorLevels {
 public:
  FloorLevels(const Geometry& geometry, double tile_size_m);

  // As in SurfacePoint: above the lowest floor in the mark's column and the next ones, or its rise
  // in its own scan if that is more. A rise alone may count from a higher floor some way off.
  uint8_t HeightOf(const Mark& mark) const;

 private:
  struct Level {
    float slices = INFINITY;
    int64_t time_ns = 0;
  };

  int Slot(const Mark& mark) const { return (mark.part(0) + 1) * side_ + mark.part(1) + 1; }

  int side_;  // With an empty column on each side.
  float slice_cm_;
  std::vector<Level> lowest_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_SURFACE_FLOOR_LEVELS_H_
