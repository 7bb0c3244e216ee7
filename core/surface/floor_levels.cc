#include "core/surface/floor_levels.h"

#include <algorithm>

#include "core/surface/tile_surface.h"

namespace rvsm {
namespace {

constexpr int kFloorNoiseCm = 10;  // What is farther from a floor is not on it.

}  // namespace

FloorLevels::FloorLevels(const Geometry& geometry, double tile_size_m)
    : side_(geometry.lattice().columns() + 2),
      slice_cm_(static_cast<float>(100 * tile_size_m / geometry.lattice().slices())),
      lowest_(static_cast<size_t>(side_) * side_) {
  for (const Mark& mark : geometry.marks()) {
    if (mark.floor == 0 && mark.kind() != MarkKind::kSpan) continue;
    Level& level = lowest_[Slot(mark)];
    if (mark.rise_cm <= kFloorNoiseCm && mark.Along(2) < level.slices)
      level = {mark.Along(2), mark.time_ns};
  }
}

uint8_t FloorLevels::HeightOf(const Mark& mark) const {
  const bool is_floor = mark.floor != 0 || mark.kind() == MarkKind::kSpan;
  float floor = is_floor ? mark.Along(2) : INFINITY;
  for (const int row : {Slot(mark) - side_, Slot(mark), Slot(mark) + side_}) {
    for (const Level& level : std::span(lowest_).subspan(row - 1, 3)) {
      // Another visit's floor may be a copy of this one, from a wrong pose.
      if (level.slices < floor && (!is_floor || InOneVisit(level.time_ns, mark.time_ns)))
        floor = level.slices;
    }
  }
  const float above_cm = slice_cm_ * (mark.Along(2) - floor);
  if (above_cm < -kFloorNoiseCm) return SurfacePoint::kHigh;
  const float steps = std::max<float>(above_cm, mark.rise_cm) / SurfacePoint::kHeightStepCm;
  return static_cast<uint8_t>(std::clamp<float>(steps + 0.99F, 0, SurfacePoint::kHigh));
}

}  // namespace rvsm
