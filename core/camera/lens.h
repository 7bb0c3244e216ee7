// Between directions in a camera's frame and places in its picture.
#ifndef RVSM_CORE_CAMERA_LENS_H_
#define RVSM_CORE_CAMERA_LENS_H_

#include <optional>

#include "rvsm/camera.h"

namespace rvsm {

// Immutable, so thread-safe.
class Lens {
 public:
  // The camera is valid.
  explicit Lens(const Camera& camera);

  // It may be outside the picture. Nothing for a direction that the lens's model does not reach.
  std::optional<Eigen::Vector2d> PixelOf(const Eigen::Vector3d& point) const;
  // The x and y of what the pixel shows at z = 1.
  std::optional<Eigen::Vector2d> DirectionOf(const Eigen::Vector2d& pixel) const;

 private:
  // An ideal place lies from the centre by the tangent of its angle off the axis, or in a fisheye
  // by that angle itself. This gives where the real lens puts it, in focal lengths.
  Eigen::Vector2d Distorted(const Eigen::Vector2d& ideal) const;
  double Stretch(double radius_squared) const;

  Camera camera_;
  bool is_ideal_;
  // Of ideal places. Past it the polynomial turns back, and would put what is beside the camera
  // into the picture.
  double reach_ = INFINITY;
};

}  // namespace rvsm

#endif  // RVSM_CORE_CAMERA_LENS_H_
