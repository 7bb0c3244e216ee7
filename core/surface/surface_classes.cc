#include "core/surface/surface_classes.h"

#include "core/calibration/calibrated.h"
#include "core/query/predict.h"
#include "core/surface/surface_cells.h"

namespace rvsm {
namespace {

// For each point, the best class at the middle of its cell's points.
std::vector<uint8_t> BestClasses(const TileSurface& surface,
                                 const std::shared_ptr<const Submap>& submap,
                                 const Calibration& calibration = {}, size_t class_count = 0) {
  CellNumbers numbers(surface);
  std::vector<uint16_t> cell_of(surface.points.size());
  std::vector<std::array<int, 4>> sums;
  for (size_t i = 0; i < cell_of.size(); ++i) {
    const SurfacePoint& point = surface.points[i];
    cell_of[i] = static_cast<uint16_t>(numbers.Add(point));
    if (cell_of[i] == sums.size()) sums.emplace_back();
    std::array<int, 4>& sum = sums[cell_of[i]];
    sum[0] += point.steps[0], sum[1] += point.steps[1], sum[2] += point.steps[2], ++sum[3];
  }
  std::vector<double> middles;
  middles.reserve(3 * sums.size());
  for (const std::array<int, 4>& sum : sums) {
    const double share = 1.0 / sum[3];
    for (int axis = 0; axis < 3; ++axis) middles.push_back(sum[axis] * share + 0.5);
  }
  // As a map of this one tile, measured in steps.
  const QueryMemory any;
  TileMemo<Submap> alone([&](const TileKey& tile) { return tile == TileKey() ? submap : nullptr; },
                         any);
  std::vector<uint8_t> best(sums.size(), kNoClass), classes(cell_of.size());
  std::vector<float> confidence(sums.size()), probabilities(sums.size() * class_count);
  Predict(middles.data(), sums.size(), {static_cast<double>(surface.steps())},
          std::max<size_t>(submap->model().classes.back().class_index + 1, class_count), alone,
          {best.data(), confidence.data(), class_count > 0 ? probabilities.data() : nullptr});
  for (size_t i = 0; class_count > 0 && i < best.size(); ++i) {
    if (best[i] != kNoClass)
      best[i] =
          Calibrate(calibration, std::span(probabilities).subspan(i * class_count, class_count));
  }
  for (size_t i = 0; i < classes.size(); ++i) classes[i] = best[cell_of[i]];
  return classes;
}

}  // namespace

std::shared_ptr<const ClassedSurface> ClassedSurface::Of(
    std::shared_ptr<const TileSurface> surface, const std::shared_ptr<const Submap>& submap,
    const Calibration& calibration, size_t class_count) {
  if (!surface) return nullptr;
  const std::span<const SurfacePoint> points = surface->points;
  std::vector<uint8_t> classes =
      submap ? BestClasses(*surface, submap) : std::vector(points.size(), kNoClass);
  const std::vector<uint8_t> calibrated =
      submap && class_count > 0 ? BestClasses(*surface, submap, calibration, class_count)
                                : std::vector<uint8_t>();
  std::array<bool, 256> voted{}, learnt{};
  for (const SurfacePoint& point : points) voted[point.vote] = point.vote != kNoClass;
  if (submap) {
    for (const ClassModel& one : submap->model().classes) learnt[one.class_index] = true;
  }
  for (size_t i = 0; i < points.size(); ++i) {
    const uint8_t vote = points[i].vote;
    if ((!voted[classes[i]] && vote != kNoClass) || (!learnt[vote] && points[i].firm != 0)) {
      classes[i] = vote;
    } else if (!calibrated.empty()) {
      classes[i] = calibrated[i];
    }
  }
  return std::make_shared<const ClassedSurface>(
      ClassedSurface{std::move(surface), std::move(classes)});
}

}  // namespace rvsm
