// What people know of a place that scans cannot show. docs/zones.md shows it in use.
#ifndef RVSM_ZONES_H_
#define RVSM_ZONES_H_

#include <Eigen/Core>
#include <cstdint>
#include <string>
#include <vector>

#include "rvsm/limits.h"

namespace rvsm {

enum class ZoneKind : uint8_t {
  kKeepOut = 1,  // It is occupied and an obstacle, in every query but those for surfaces.
  kCost,         // Ground that a vehicle could use has this cost, in place of its class's.
  kClass,        // Whatever is in it has this class.
};

// The space over a polygon, between two heights. No scan changes it.
struct Zone {
  std::string name;  // The rules for map names apply.
  std::vector<Eigen::Vector2d>
      polygon;  // Three or more corners in the map frame, either way round.
  double min_z_m = -kMaxCoordinateM, max_z_m = kMaxCoordinateM;
  ZoneKind kind = ZoneKind::kKeepOut;
  uint8_t cost = 0;  // With kCost, up to kBlockedCost. Where zones overlap, the highest holds.
  std::string class_name;  // With kClass. Where zones overlap, the smallest holds.
  std::string source;      // Of the merge that added it, if one did. It is retracted with that.

  bool operator==(const Zone&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_ZONES_H_
