// Tells the returns from a vehicle's own body.
#ifndef RVSM_CORE_BINNING_OWN_BODY_H_
#define RVSM_CORE_BINNING_OWN_BODY_H_

#include <algorithm>

#include "core/binning/tile_delta.h"
#include "rvsm/batch.h"

namespace rvsm {

class OwnBody {
 public:
  OwnBody(const MapSpec& spec, const Batch& batch) {
    if (batch.points.empty()) return;
    for (const BodyBox& box : batch.body.empty() ? spec.body : batch.body) {
      boxes_.emplace_back(Eigen::Vector3d(box.min.data()).cast<float>(),
                          Eigen::Vector3d(box.max.data()).cast<float>());
      around_.extend(boxes_.back());
    }
    if (boxes_.empty()) return;
    const Eigen::AlignedBox3f inner(boxes_[0].min().array() + kPoseErrorM,
                                    boxes_[0].max().array() - kPoseErrorM);
    if (!inner.isEmpty()) hull_ = {batch.map_from_sensor.linear().transpose().cast<float>(), inner};
  }

  // The point is in the sensor's frame.
  bool Contains(const Eigen::Vector3f& point) const {
    return around_.contains(point) && std::ranges::any_of(boxes_, [&point](const auto& box) {
             return (point.array() > box.min().array() && point.array() < box.max().array()).all();
           });
  }
  const std::optional<Hull>& hull() const { return hull_; }

 private:
  // The hull erases nothing this near its faces, where a wall may really be just outside.
  static constexpr float kPoseErrorM = 0.1F;

  std::vector<Eigen::AlignedBox3f> boxes_;
  Eigen::AlignedBox3f around_;
  std::optional<Hull> hull_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_OWN_BODY_H_
