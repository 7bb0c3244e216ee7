// The rectangle that some points outline, seen from above.
#ifndef RVSM_CORE_OBJECTS_FOOTPRINT_H_
#define RVSM_CORE_OBJECTS_FOOTPRINT_H_

#include <Eigen/Core>
#include <span>

namespace rvsm {

struct Rectangle {
  Eigen::Vector2d center, size;  // The size has the longer side first.
  double yaw = 0;                // Of that side, within a quarter turn of the x axis.
};

// There must be a point.
Rectangle RectangleAround(std::span<const Eigen::Vector2d> points);

}  // namespace rvsm

#endif  // RVSM_CORE_OBJECTS_FOOTPRINT_H_
