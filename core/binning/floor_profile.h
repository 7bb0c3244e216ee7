// The lowest surface a scan saw in each direction from the sensor.
#ifndef RVSM_CORE_BINNING_FLOOR_PROFILE_H_
#define RVSM_CORE_BINNING_FLOOR_PROFILE_H_

#include <span>
#include <vector>

#include "core/rvm/basis.h"

namespace rvsm {

// A ray that skims a road crosses the road's own voxels long before it lands, and the returns of a
// LiDAR are metres apart there. The profile joins those returns up, so that the voxels it runs
// through can be kept from counting as free. Lengths are in voxels, relative to the sensor.
class FloorProfile {
 public:
  // `range` is the farthest that will be looked up.
  FloorProfile(std::span<const LocalPoint> returns, float range);

  // The floor's height at this place. It is far above everything if there is none.
  float At(float x, float y) const;

 private:
  int rings_;
  std::vector<float> heights_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_FLOOR_PROFILE_H_
