// Finds the floor that the sensor's own vehicle stands on, within one scan. No error in the pose
// changes what lies on it and what rises above it.
#ifndef RVSM_CORE_SCAN_FLOOR_H_
#define RVSM_CORE_SCAN_FLOOR_H_

#include <optional>

#include "core/scan/scan_image.h"

namespace rvsm {

// Sets each beam's `floor` and `rise`. A scan that shows less than 3 square metres of floor has
// none, since that could be the top of a table. Returns the plane p for which
// z = p . (x, y, 1) under the sensor.
std::optional<Eigen::Vector3f> FindFloor(ScanImage& image);

// Likewise from a plane that is known. Returns the floor's area.
float FollowFloor(ScanImage& image, const Eigen::Vector3f& plane);

}  // namespace rvsm

#endif  // RVSM_CORE_SCAN_FLOOR_H_
