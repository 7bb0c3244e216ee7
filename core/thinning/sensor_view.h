// One scan, read as the map will read it.
#ifndef RVSM_CORE_THINNING_SENSOR_VIEW_H_
#define RVSM_CORE_THINNING_SENSOR_VIEW_H_

#include <optional>
#include <vector>

#include "core/scan/floor_gaps.h"
#include "rvsm/batch.h"
#include "rvsm/map_spec.h"

namespace rvsm {

struct SensorView {
  // The batch is valid, and has sensor-frame points. They are rounded to `step_m`, as on the wire.
  SensorView(const MapSpec& spec, const Batch& batch, double step_m);

  Body body;  // The one that applies, spelt out.
  // For each point that has a ray: its index in the batch, its ray in the map's axes, and its beam.
  std::vector<uint32_t> indices;
  std::vector<Eigen::Vector3f> rays;
  std::vector<uint32_t> beam_of;
  ScanImage image;
  Eigen::Vector3f floor = Eigen::Vector3f::Zero();  // As in Thinned.
  std::vector<FloorSample> samples;
};

}  // namespace rvsm

#endif  // RVSM_CORE_THINNING_SENSOR_VIEW_H_
