// One scan, read as the map will read it.
#ifndef RVSM_CORE_THINNING_SENSOR_VIEW_H_
#define RVSM_CORE_THINNING_SENSOR_VIEW_H_

#include <vector>

#include "core/binning/marking.h"
#include "core/scan/floor_gaps.h"

namespace rvsm {

// Its points are numbered with the returns first, and then the samples of the floor between them.
struct SensorView : BatchView {
  // The batch is valid, and has sensor-frame points. They are rounded to `step_m`, as on the wire.
  SensorView(const MapSpec& spec, const Batch& batch, double step_m);

  size_t size() const { return rays.size() + samples.size(); }
  bool IsSample(size_t point) const { return point >= rays.size(); }
  const Eigen::Vector3f& RayOf(size_t point) const {
    return IsSample(point) ? samples[point - rays.size()].point : rays[point];
  }
  LooseShape::Kind KindOf(size_t point) const {
    if (IsSample(point))
      return samples[point - rays.size()].missed ? LooseShape::kMiss : LooseShape::kSpan;
    return IsOnFloor(rays[point], image.beams()[beam_of[point]]) ? LooseShape::kFloor
                                                                 : LooseShape::kThing;
  }
  Mark MarkOf(size_t point) const;  // Only its kind and shape.

  Body body;  // The one that applies, spelt out.
  // For each return: its index in the batch, its ray in the map's axes, and its beam.
  std::vector<uint32_t> indices;
  std::vector<Eigen::Vector3f> rays;
  std::vector<uint32_t> beam_of;
  Eigen::Vector3f floor = Eigen::Vector3f::Zero();  // As in Thinned.
  std::vector<FloorSample> samples;
  std::vector<Eigen::Vector3f> points;  // All of them, rounded and in the sensor's frame.
  // Where the map will put each: its column's x and y and its voxel's z, which wrap around, and its
  // height in that voxel.
  std::vector<Eigen::Array3i> steps;
  std::vector<float> heights;

 private:
  void Locate(const Eigen::Isometry3d& map_from_sensor);
};

}  // namespace rvsm

#endif  // RVSM_CORE_THINNING_SENSOR_VIEW_H_
