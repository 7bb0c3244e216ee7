#include "core/surface/floor_levels.h"

#include <algorithm>

#include "core/surface/tile_surface.h"

namespace rvsm {
namespace {

constexpr float kFloorNoiseCm = 10;  // What is farther below a floor is not on it.

}  // namespace

FloorLevels::FloorLevels(const Geometry& geometry, double tile_size_m)
    : side_(geometry.lattice().columns() + 2),
      slice_cm_(static_cast<float>(100 * tile_size_m / geometry.lattice().slices())),
      lowest_(static_cast<size_t>(side_) * side_, INFINITY) {
  for (const Mark& mark : geometry.marks()) {
    if ((mark.floor != 0 || mark.kind() == MarkKind::kSpan) && mark.rise_cm <= kFloorNoiseCm)
      lowest_[Slot(mark)] = std::min(lowest_[Slot(mark)], mark.Along(2));
  }
}

uint8_t FloorLevels::HeightOf(const Mark& mark) const {
  float rise_cm = mark.rise_cm;
  if (mark.rise_cm == Mark::kUnknownRise && mark.floor == 0) {
    float floor = INFINITY;
    for (const int row : {Slot(mark) - side_, Slot(mark), Slot(mark) + side_})
      floor = std::min({floor, lowest_[row - 1], lowest_[row], lowest_[row + 1]});
    rise_cm = slice_cm_ * (mark.Along(2) - floor);
    if (rise_cm < -kFloorNoiseCm) return SurfacePoint::kHigh;
  }
  return static_cast<uint8_t>(
      std::clamp<float>(rise_cm / SurfacePoint::kHeightStepCm + 0.99F, 0, SurfacePoint::kHigh));
}

}  // namespace rvsm
