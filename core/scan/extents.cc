#include "core/scan/extents.h"

#include <algorithm>

namespace rvsm {
namespace {

constexpr float kRangeNoiseM = 0.05F;
constexpr float kLongestLinkM = 0.5F;
// Two beams may well have hit two rails. Three in a row have hit a surface.
constexpr size_t kLeastUprightBeams = 3;
// Of the distance between neighbouring returns to that between their rays, on a slanting surface.
constexpr float kSlant = 4;

bool OnOneUpright(std::span<const Beam> column, size_t i) {
  const float climb = column[i + 1].z - column[i].z;
  return climb > 0 && climb <= kLongestLinkM &&
         std::abs(column[i + 1].run - column[i].run) <= kMostLean * climb + 2 * kRangeNoiseM &&
         !(column[i].floor && column[i + 1].floor) && AreNextRings(column, i);
}

void MeasureHeights(std::span<Beam> column) {
  for (size_t first = 0, last = 0; first < column.size(); first = ++last) {
    while (last + 1 < column.size() && OnOneUpright(column, last)) ++last;
    if (last + 1 - first < kLeastUprightBeams) continue;
    for (size_t i = first; i <= last; ++i) {
      column[i].up = column[last].z - column[i].z;
      column[i].down = column[i].z - column[first].z;
    }
  }
}

// Adds to each width how far the surface goes on to one side.
void AddSide(ScanImage& image, int way) {
  std::vector<float> before, now;
  for (int step = 0; step < image.columns(); ++step) {
    const std::span<const Beam> others = image.column(way * (step - 1));
    const std::span<Beam> beams = image.column(way * step);
    before.resize(others.size());
    now.assign(beams.size(), 0);
    for (size_t i = 0, k = 0; i < beams.size() && !others.empty(); ++i) {
      Beam& beam = beams[i];
      if (beam.floor) continue;
      while (k + 1 < others.size() &&
             others[k + 1].elevation + others[k].elevation < 2 * beam.elevation)
        ++k;
      const float dx = others[k].x - beam.x, dy = others[k].y - beam.y;
      const float apart = std::sqrt(dx * dx + dy * dy), gap = beam.run * image.column_angle();
      if (others[k].floor || apart > std::min(kSlant * gap + kRangeNoiseM, kLongestLinkM) ||
          std::abs(others[k].z - beam.z) > gap + kRangeNoiseM / 2) {
        continue;
      }
      // Only the part across the ray counts, since noise in the range lengthens the rest.
      now[i] = before[k] + std::abs(dx * beam.y - dy * beam.x) / (beam.run + 1e-6F);
      beam.width += now[i];
    }
    before.swap(now);
  }
}

}  // namespace

void MeasureExtents(ScanImage& image) {
  for (int c = 0; c < image.columns(); ++c) MeasureHeights(image.column(c));
  AddSide(image, 1);
  AddSide(image, -1);
}

}  // namespace rvsm
