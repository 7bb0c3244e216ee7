#include "core/objects/footprint.h"

#include <Eigen/Geometry>
#include <numbers>

namespace rvsm {
namespace {

constexpr int kAngles = 90;  // In a quarter turn.
constexpr size_t kMostTriedPoints = 2'000;

Eigen::AlignedBox2d TurnedBounds(std::span<const Eigen::Vector2d> points,
                                 const Eigen::Matrix2d& turn, size_t stride) {
  Eigen::AlignedBox2d box;
  for (size_t i = 0; i < points.size(); i += stride) box.extend(turn * (points[i] - points[0]));
  return box;
}

}  // namespace

// A thing is mostly seen from two sides, and the least rectangle around such an L may lie along its
// diagonal. So the one is taken whose edges the points are nearest to.
Rectangle RectangleAround(std::span<const Eigen::Vector2d> points) {
  const size_t stride = points.size() / kMostTriedPoints + 1;
  double yaw = 0, least = INFINITY;
  for (int step = 0; step < kAngles; ++step) {
    const double angle = std::numbers::pi / 2 * step / kAngles;
    const Eigen::Matrix2d turn = Eigen::Rotation2Dd(-angle).toRotationMatrix();
    const Eigen::AlignedBox2d box = TurnedBounds(points, turn, stride);
    double sum = 0;
    for (size_t i = 0; i < points.size(); i += stride) {
      const Eigen::Vector2d at = turn * (points[i] - points[0]);
      sum += std::min((at - box.min()).minCoeff(), (box.max() - at).minCoeff());
    }
    if (sum < least) least = sum, yaw = angle;
  }
  const Eigen::AlignedBox2d box =
      TurnedBounds(points, Eigen::Rotation2Dd(-yaw).toRotationMatrix(), 1);
  Rectangle out{points[0] + Eigen::Rotation2Dd(yaw) * box.center(), box.sizes(), yaw};
  if (out.size.y() > out.size.x()) out.size.reverseInPlace(), out.yaw -= std::numbers::pi / 2;
  return out;
}

}  // namespace rvsm
