// Tells the returns from a vehicle's own body.
#ifndef RVSM_CORE_BINNING_OWN_BODY_H_
#define RVSM_CORE_BINNING_OWN_BODY_H_

#include "core/binning/tile_delta.h"
#include "rvsm/batch.h"

namespace rvsm {

class OwnBody {
 public:
  OwnBody(const MapSpec& spec, const Batch& batch);

  // The point is in the sensor's frame.
  bool Contains(const Eigen::Vector3f& point) const {
    return around_.contains(point) && InAnyBox(point);
  }
  bool applies() const { return !boxes_.empty(); }
  const std::optional<Hull>& hull() const { return hull_; }

 private:
  bool InAnyBox(const Eigen::Vector3f& point) const;
  bool ShowsKittiCar(std::span<const Eigen::Vector3f> points) const;

  std::vector<Eigen::AlignedBox3f> boxes_;
  Eigen::AlignedBox3f around_;
  std::optional<Hull> hull_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_OWN_BODY_H_
