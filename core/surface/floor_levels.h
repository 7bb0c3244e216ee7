// The floor in each column of a tile, for the heights of surface points.
#ifndef RVSM_CORE_SURFACE_FLOOR_LEVELS_H_
#define RVSM_CORE_SURFACE_FLOOR_LEVELS_H_

#include <vector>

#include "core/evidence/geometry.h"

namespace rvsm {

class FloorLevels {
 public:
  FloorLevels(const Geometry& geometry, double tile_size_m);

  // As in SurfacePoint. It is the mark's rise in its own scan. If that scan saw no floor near it,
  // it is the height above the lowest floor that others saw in its column or the next ones.
  uint8_t HeightOf(const Mark& mark) const;

 private:
  int Slot(const Mark& mark) const { return (mark.part(0) + 1) * side_ + mark.part(1) + 1; }

  int side_;  // With an empty column on each side.
  float slice_cm_;
  std::vector<float> lowest_;  // In slices. Infinite for none.
};

}  // namespace rvsm

#endif  // RVSM_CORE_SURFACE_FLOOR_LEVELS_H_
