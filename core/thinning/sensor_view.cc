#include "core/thinning/sensor_view.h"

#include "core/binning/own_body.h"
#include "core/scan/extents.h"
#include "core/scan/floor.h"

namespace rvsm {

SensorView::SensorView(const MapSpec& spec, const Batch& batch, double step_m)
    : BatchView{.lattice = Lattice::Of(spec),
                .tile_size_m = spec.tile_size_m,
                .origin = batch.map_from_sensor.translation(),
                .min_range_m = static_cast<float>(spec.min_range_m),
                .max_range_m = static_cast<float>(spec.max_range_m),
                .free_range_m = static_cast<float>(std::min(FreeRangeM(spec), spec.max_range_m))} {
  const OwnBody own(spec, batch);
  body = !own.applies() ? Body(1) : batch.body.empty() ? spec.body : batch.body;
  const Eigen::Matrix3d turn = batch.map_from_sensor.linear();
  indices.reserve(batch.size()), rays.reserve(batch.size());
  for (uint32_t i = 0; i < batch.points.size(); ++i) {
    const Eigen::Vector3d rounded = batch.points[i].unaryExpr(
        [step_m](float along) { return step_m * static_cast<double>(std::lrint(along / step_m)); });
    const double squared = rounded.squaredNorm();
    if (!(squared >= kNearestRayM * kNearestRayM &&
          batch.points[i].squaredNorm() <= kFarthestRayM * kFarthestRayM) ||
        own.Contains(rounded.cast<float>()))
      continue;
    indices.push_back(i), rays.emplace_back((turn * rounded).cast<float>());
  }
  image = ScanImage(rays, beam_of);
  if (const std::optional<Eigen::Vector3f> plane = FindFloor(image))
    floor =
        turn.transpose().cast<float>() * Eigen::Vector3f(-plane->x(), -plane->y(), 1) / plane->z();
  MeasureExtents(image);
  samples = SampleFloorGaps(
      image, {static_cast<float>(tile_size_m / lattice.columns()), min_range_m, free_range_m});
}

Mark SensorView::MarkOf(size_t point) const {
  Mark mark;
  if (IsSample(point)) {
    const FloorSample& sample = samples[point - rays.size()];
    mark.Place(0, 0, 0, sample.missed ? MarkKind::kMissed : MarkKind::kSpan);
    mark.rise_cm = RiseCentimetres(sample.rise);
  } else {
    DescribeReturn(rays[point], image.beams()[beam_of[point]], mark);
  }
  return mark;
}

}  // namespace rvsm
