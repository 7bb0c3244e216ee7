#include "core/thinning/sensor_view.h"

#include "core/binning/own_body.h"
#include "core/scan/extents.h"
#include "core/scan/floor.h"
#include "core/space/locate.h"

namespace rvsm {

SensorView::SensorView(const MapSpec& spec, const Batch& batch, double step_m)
    : BatchView(BatchView::Of(spec, batch.source)) {
  origin = batch.map_from_sensor.translation();
  const OwnBody own(spec, batch);
  body = !own.applies() ? Body(1) : batch.body.empty() ? spec.body : batch.body;
  const Eigen::Matrix3d turn = batch.map_from_sensor.linear();
  indices.reserve(batch.size()), rays.reserve(batch.size());
  const auto round = [step_m](const Eigen::Vector3f& point) -> Eigen::Vector3d {
    return point.unaryExpr(
        [step_m](float along) { return step_m * static_cast<double>(std::lrint(along / step_m)); });
  };
  for (uint32_t i = 0; i < batch.points.size(); ++i) {
    if (!(batch.points[i].squaredNorm() <= kFarthestRayM * kFarthestRayM)) continue;
    const Eigen::Vector3d rounded = round(batch.points[i]);
    if (!IsRay(rounded.squaredNorm()) || own.Contains(rounded.cast<float>())) continue;
    points.emplace_back(rounded.cast<float>());
    indices.push_back(i), rays.emplace_back((turn * rounded).cast<float>());
  }
  image = ScanImage(rays, beam_of);
  if (const std::optional<Eigen::Vector3f> plane = FindFloor(image))
    floor =
        turn.transpose().cast<float>() * Eigen::Vector3f(-plane->x(), -plane->y(), 1) / plane->z();
  MeasureExtents(image);
  samples = SampleFloorGaps(
      image, {static_cast<float>(tile_size_m / lattice.columns()), min_range_m, free_range_m});
  const Eigen::Matrix3f back = turn.transpose().cast<float>();
  for (const FloorSample& sample : samples)
    points.emplace_back(round(back * sample.point).cast<float>());
  Locate(batch.map_from_sensor);
}

// With the map's own arithmetic. One point may stand for a whole voxel, so it must not cross a
// face.
void SensorView::Locate(const Eigen::Isometry3d& map_from_sensor) {
  const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> pose = map_from_sensor.affine();
  const auto voxel_m = static_cast<float>(tile_size_m / lattice.voxels);
  std::array<Eigen::Vector3d, LocatedPoints::kCapacity> moved;
  LocatedPoints located;
  steps.reserve(points.size()), heights.reserve(points.size());
  for (size_t first = 0; first < points.size(); first += moved.size()) {
    const size_t count = std::min(moved.size(), points.size() - first);
    TransformPoints(points[first].data(), count, pose.data(), moved[0].data());
    LocatePoints(moved[0].data(), count, {tile_size_m}, 0, located);
    for (size_t i = 0; i < count; ++i) {
      const auto column = [&](int axis) {
        return (located.tile[axis][i] & 0xFFFFF) * lattice.columns() +
               (lattice.StepAlong(located.local[axis][i], lattice.columns_per_voxel()) >> 8);
      };
      const int layer = lattice.VoxelAlong(located.local[2][i]);
      steps.emplace_back(column(0), column(1),
                         (located.tile[2][i] & 0xFFFFF) * lattice.voxels + layer);
      heights.push_back(voxel_m * (located.local[2][i] * static_cast<float>(lattice.voxels) -
                                   static_cast<float>(layer)));
    }
  }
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
