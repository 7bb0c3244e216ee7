// The vehicle that carries a sensor, so that its own returns are not taken for obstacles.
#ifndef RVSM_BODY_H_
#define RVSM_BODY_H_

#include <array>
#include <vector>

#include "absl/status/status.h"

namespace rvsm {

// In the sensor's frame, metres.
struct BodyBox {
  std::array<double, 3> min{}, max{};

  bool operator==(const BodyBox&) const = default;
};

// Returns inside any box are dropped. The first box is the hull, which the vehicle really fills:
// whatever the map held there has gone. The others are for mirrors, masts and the like. A box
// without volume holds nothing, so one such box declares that there is no body.
using Body = std::vector<BodyBox>;

absl::Status ValidateBody(const Body& body);

}  // namespace rvsm

#endif  // RVSM_BODY_H_
