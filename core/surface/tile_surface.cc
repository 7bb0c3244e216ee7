#include "core/surface/tile_surface.h"

#include <algorithm>

#include "core/surface/floor_levels.h"
#include "core/surface/surface_cells.h"

namespace rvsm {
namespace {

constexpr int kOneFloorSlices = 6;  // Marks this far apart in a column speak of the same floor.

// A span stands for floor that was not hit, unless the rays that missed that floor outweigh it.
bool IsOnlySignOfFloor(const Mark& span, std::span<const Mark> column) {
  int lead = span.scans;
  for (const Mark& mark : column) {
    if (std::abs(mark.part(2) - span.part(2)) > kOneFloorSlices) continue;
    if (mark.stands() && mark.floor != 0) return false;
    if (mark.kind() == MarkKind::kMissed) lead -= mark.spans_cancelled();
  }
  return lead > 0;
}

inline SurfacePoint PointOf(const Mark& mark, const FloorLevels& floor, float steps_per_slice) {
  const auto across = [&mark](int axis) {
    constexpr int kPerStep = Lattice::kOffsetSteps / SurfacePoint::kStepsPerColumn;
    return static_cast<uint16_t>((mark.part(axis) << 8 | mark.offset[axis]) / kPerStep);
  };
  return {.steps = {across(0), across(1), static_cast<uint16_t>(mark.Along(2) * steps_per_slice)},
          .height = static_cast<uint8_t>(floor.HeightOf(mark) & SurfacePoint::kHigh)};
}

}  // namespace

std::shared_ptr<const TileSurface> TileSurface::Of(const SharedEvidence& evidence,
                                                   double tile_size_m) {
  if (!evidence || !evidence->has_marks()) return nullptr;
  const std::span<const Mark> marks = evidence->geometry->marks();
  TileSurface surface{evidence->geometry->lattice()};
  const float steps_per_slice =
      static_cast<float>(surface.steps()) / static_cast<float>(surface.lattice.slices());
  surface.points.reserve(2 * marks.size());
  const FloorLevels floor(*evidence->geometry, tile_size_m);
  SurfaceCells cells(surface);
  std::vector<SurfacePoint> spans;
  for (size_t first = 0, end = 0; first < marks.size(); first = end) {
    while (end < marks.size() && SameColumn(marks[first], marks[end])) ++end;
    const std::span<const Mark> column = marks.subspan(first, end - first);
    for (const Mark& mark : column) {
      if (mark.stands()) {
        cells.Add(PointOf(mark, floor, steps_per_slice), mark.time_ns);
      } else if (mark.kind() == MarkKind::kSpan && IsOnlySignOfFloor(mark, column)) {
        spans.push_back(PointOf(mark, floor, steps_per_slice));
      }
    }
  }
  if (evidence->cells) cells.Consult(*evidence->cells);
  const uint8_t floor_vote = cells.FloorVote();
  for (SurfacePoint& span : spans) span.vote = floor_vote;
  surface.points.insert(surface.points.end(), spans.begin(), spans.end());
  return surface.points.empty() ? nullptr : std::make_shared<const TileSurface>(std::move(surface));
}

}  // namespace rvsm
