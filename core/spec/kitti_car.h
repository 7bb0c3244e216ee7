// The car that recorded KITTI, as its LiDAR sees it.
#ifndef RVSM_CORE_SPEC_KITTI_CAR_H_
#define RVSM_CORE_SPEC_KITTI_CAR_H_

#include "rvsm/body.h"

namespace rvsm {

// The hull, up to the headroom that the LiDAR needs; the wing mirrors; and the two things on the
// roof rack.
inline Body KittiCar() {
  return {{{-1.9, -0.95, -1.6}, {2.8, 0.95, 0.35}},
          {{1.3, -1.4, -0.9}, {1.9, 1.4, -0.55}},
          {{-1.6, 0.9, -0.85}, {-0.95, 1.6, -0.35}},
          {{-1.0, -1.7, -0.85}, {-0.35, -0.9, -0.35}}};
}

}  // namespace rvsm

#endif  // RVSM_CORE_SPEC_KITTI_CAR_H_
