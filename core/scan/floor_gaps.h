// What a scan says of the floor between its returns.
#ifndef RVSM_CORE_SCAN_FLOOR_GAPS_H_
#define RVSM_CORE_SCAN_FLOOR_GAPS_H_

#include <vector>

#include "core/scan/scan_image.h"

namespace rvsm {

// No gap longer than this is ever bridged.
inline constexpr float kLongestSpanM = 1;

struct FloorSample {
  Eigen::Vector3f point;  // Relative to the sensor.
  float rise = 0;
  // A ray went below the floor here, or never came back. Otherwise the place lies between two
  // neighbouring rings that both hit the floor.
  bool missed = false;
};

struct FloorSampling {
  float column_m = 0;  // Samples are close enough to reach nearly every square of this size.
  float min_range_m = 0, max_range_m = 0;
};

// The missed ones come first. The image has been through FindFloor.
std::vector<FloorSample> SampleFloorGaps(const ScanImage& image, const FloorSampling& sampling);

}  // namespace rvsm

#endif  // RVSM_CORE_SCAN_FLOOR_GAPS_H_
