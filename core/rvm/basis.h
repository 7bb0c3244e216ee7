// The kernel: a bump of compact support around a centre.
#ifndef RVSM_CORE_RVM_BASIS_H_
#define RVSM_CORE_RVM_BASIS_H_

#include <algorithm>

namespace rvsm {

// A position relative to a tile, in tile lengths.
struct LocalPoint {
  float x = 0, y = 0, z = 0;
};

// phi(p) = (1 - d^2)^3 for d < 1 and 0 beyond, where d is the distance from the centre in units
// of the horizontal and vertical reach. The default, with infinite reach, is the constant 1.
struct Basis {
  LocalPoint center;
  float inverse_width = 0;
  float inverse_height = 0;

  float operator()(const LocalPoint& p) const {
    const float dx = (p.x - center.x) * inverse_width;
    const float dy = (p.y - center.y) * inverse_width;
    const float dz = (p.z - center.z) * inverse_height;
    const float inside = std::max(0.0F, 1 - dx * dx - dy * dy - dz * dz);
    return inside * inside * inside;
  }
};

}  // namespace rvsm

#endif  // RVSM_CORE_RVM_BASIS_H_
