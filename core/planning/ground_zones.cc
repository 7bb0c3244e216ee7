#include "core/planning/ground_zones.h"

namespace rvsm {
namespace {

constexpr double kGroundErrorM = 0.1;  // A zone that was drawn up to the ground reaches it.

struct Heights {
  double vehicle_m, low_m, high_m;
};

// Calls `visit` with the index and the square of each column of the row in which the zone counts.
template <typename Visit>
void ForEachColumnIn(const Prism& zone, const GroundMap& ground, int row, const Heights& heights,
                     Visit visit) {
  const auto column_at = [&ground](const Eigen::Vector3d& corner) {
    return static_cast<int>(
        std::clamp<double>(ground.Locate(corner.head<2>()).x(), 0, ground.width - 1));
  };
  for (int x = column_at(zone.bounds.min()); x <= column_at(zone.bounds.max()); ++x) {
    const int i = row * ground.width + x;
    const double height = ground.ground_height[i];
    const bool known = !std::isnan(height);
    if (ground.origin.z() + (known ? height : heights.low_m) - kGroundErrorM >
            zone.bounds.max().z() ||
        ground.origin.z() + (known ? height : heights.high_m) + heights.vehicle_m <
            zone.bounds.min().z()) {
      continue;
    }
    const Eigen::Vector2d corner =
        ground.origin.head<2>() + ground.column_m * Eigen::Vector2d(x, row);
    const Eigen::AlignedBox2d square(corner, Eigen::Vector2d(corner.array() + ground.column_m));
    if (zone.outline.Overlaps(square)) visit(i, square);
  }
}

}  // namespace

absl::Status ApplyZones(const MapReader& map, double vehicle_height_m, double low_m, double high_m,
                        GroundMap& ground) {
  const ZoneSet& zones = map.zones();
  if (!zones.Has(ZoneKind::kCost) && !zones.Has(ZoneKind::kKeepOut)) return absl::OkStatus();
  const Heights heights{vehicle_height_m, low_m, high_m};
  for (int row = 0; row < ground.height; ++row) {
    RVSM_RETURN_IF_ERROR(map.CheckCancelled());
    const Eigen::AlignedBox3d strip(
        Eigen::Vector3d(ground.origin.x(), ground.origin.y() + ground.column_m * row, -HUGE_VAL),
        Eigen::Vector3d(ground.origin.x() + ground.column_m * ground.width,
                        ground.origin.y() + ground.column_m * (row + 1), HUGE_VAL));
    // A zone replaces the class's cost where it holds a column's middle, and otherwise raises it.
    const std::vector<Prism> priced = zones.Meeting(ZoneKind::kCost, strip);
    for (const bool raising : {false, true}) {
      for (const Prism& zone : priced) {
        ForEachColumnIn(zone, ground, row, heights, [&](int i, const Eigen::AlignedBox2d& square) {
          uint8_t& cost = ground.cost[i];
          if (raising) cost = std::max(cost, zone.value);
          if (!raising && cost < kBlockedCost && zone.outline.Contains(square.center())) cost = 0;
        });
      }
    }
    for (const Prism& zone : zones.Meeting(ZoneKind::kKeepOut, strip))
      ForEachColumnIn(zone, ground, row, heights,
                      [&](int i, const auto&) { ground.cost[i] = kBlockedCost; });
  }
  return absl::OkStatus();
}

}  // namespace rvsm
