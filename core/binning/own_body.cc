#include "core/binning/own_body.h"

#include <bit>

#include "core/spec/kitti_car.h"

namespace rvsm {
namespace {

// The hull erases nothing this near its faces, where a wall may really be just outside.
constexpr float kPoseErrorM = 0.1F;
constexpr size_t kPointsForEachOnTheCar = 200;

bool IsInside(const Eigen::AlignedBox3f& box, const Eigen::Vector3f& point) {
  return (point.array() > box.min().array() && point.array() < box.max().array()).all();
}

}  // namespace

OwnBody::OwnBody(const MapSpec& spec, const Batch& batch) {
  if (batch.points.empty()) return;
  for (const BodyBox& box : batch.body.empty() ? spec.body : batch.body) {
    boxes_.emplace_back(Eigen::Vector3d(box.min.data()).cast<float>(),
                        Eigen::Vector3d(box.max.data()).cast<float>());
    around_.extend(boxes_.back());
  }
  if (batch.body.empty() && spec.body == KittiCar() && !ShowsKittiCar(batch.points)) boxes_.clear();
  if (boxes_.empty()) return;
  const Eigen::AlignedBox3f inner(boxes_[0].min().array() + kPoseErrorM,
                                  boxes_[0].max().array() - kPoseErrorM);
  if (!inner.isEmpty()) hull_ = {batch.map_from_sensor.linear().transpose().cast<float>(), inner};
}

bool OwnBody::InAnyBox(const Eigen::Vector3f& point) const {
  return std::ranges::any_of(boxes_, [&point](const auto& box) { return IsInside(box, point); });
}

// Other vehicles use KITTI's classes too, and its body would blind them to what is near. Its own
// scans have a few returns from each of the small parts, and hardly any more in the whole body.
bool OwnBody::ShowsKittiCar(std::span<const Eigen::Vector3f> points) const {
  size_t inside = 0;
  unsigned parts = 0;
  for (const Eigen::Vector3f& point : points) {
    if (!Contains(point)) continue;
    ++inside;
    for (size_t i = 1; i < boxes_.size(); ++i) parts |= IsInside(boxes_[i], point) ? 1U << i : 0;
  }
  return std::popcount(parts) >= 2 && inside * kPointsForEachOnTheCar <= points.size();
}

}  // namespace rvsm
