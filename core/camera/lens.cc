#include "core/camera/lens.h"

#include <numbers>

namespace rvsm {

Lens::Lens(const Camera& camera)
    : camera_(camera), is_ideal_(!camera.fisheye && camera.distortion == Camera().distortion) {
  if (is_ideal_) return;
  constexpr double kStepRad = 0.002;
  const double widest_rad = (camera.fisheye ? 0.75 : 0.49) * std::numbers::pi;
  reach_ = 0;
  double last = 0;
  for (int step = 1; step * kStepRad < widest_rad; ++step) {
    const double radius = camera.fisheye ? step * kStepRad : std::tan(step * kStepRad);
    const double distorted = radius * Stretch(radius * radius);
    if (!(distorted > last)) break;
    last = distorted, reach_ = radius;
  }
}

double Lens::Stretch(double radius_squared) const {
  const std::array<double, 8>& k = camera_.distortion;
  const double s = radius_squared;
  if (camera_.fisheye) return 1 + s * (k[0] + s * (k[1] + s * (k[2] + s * k[3])));
  return (1 + s * (k[0] + s * (k[1] + s * k[4]))) / (1 + s * (k[5] + s * (k[6] + s * k[7])));
}

Eigen::Vector2d Lens::Distorted(const Eigen::Vector2d& ideal) const {
  const double s = ideal.squaredNorm();
  if (camera_.fisheye) return Stretch(s) * ideal;
  const Eigen::Vector2d tangential(camera_.distortion[3], camera_.distortion[2]);  // p2 and p1.
  return (Stretch(s) + 2 * tangential.dot(ideal)) * ideal + s * tangential;
}

std::optional<Eigen::Vector2d> Lens::PixelOf(const Eigen::Vector3d& point) const {
  Eigen::Vector2d place = point.head<2>();
  if (const double off_axis = place.norm(); camera_.fisheye && off_axis > 0) {
    place *= std::atan2(off_axis, point.z()) / off_axis;
  } else if (point.z() > 0) {
    place /= point.z();
  } else {
    return std::nullopt;
  }
  if (!(place.norm() <= reach_)) return std::nullopt;
  if (!is_ideal_) place = Distorted(place);
  return Eigen::Vector2d(camera_.fx * place.x() + camera_.cx, camera_.fy * place.y() + camera_.cy);
}

std::optional<Eigen::Vector2d> Lens::DirectionOf(const Eigen::Vector2d& pixel) const {
  Eigen::Vector2d seen((pixel.x() - camera_.cx) / camera_.fx,
                       (pixel.y() - camera_.cy) / camera_.fy);
  if (is_ideal_) return seen;
  // Newton's method, which stays within the reach.
  constexpr double kNudge = 1e-6, kCloseEnough = 1e-7, kWidestRad = 1.5;
  Eigen::Vector2d ideal = Eigen::Vector2d::Zero();
  for (int round = 0; round < 30; ++round) {
    const Eigen::Vector2d at = Distorted(ideal);
    if ((seen - at).norm() < kCloseEnough) {
      const double radius = ideal.norm();
      if (!camera_.fisheye || radius == 0) return ideal;
      if (radius > kWidestRad) break;
      return std::tan(radius) / radius * ideal;
    }
    Eigen::Matrix2d slope;
    for (int axis = 0; axis < 2; ++axis)
      slope.col(axis) = (Distorted(ideal + kNudge * Eigen::Vector2d::Unit(axis)) - at) / kNudge;
    Eigen::Vector2d next = ideal + slope.inverse() * (seen - at);
    if (next.norm() > reach_) next *= (ideal.norm() + reach_) / 2 / next.norm();
    ideal = next;
  }
  return std::nullopt;
}

}  // namespace rvsm
