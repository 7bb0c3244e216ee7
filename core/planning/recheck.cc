#include "core/planning/recheck.h"

#include <algorithm>

#include "core/planning/column_spans.h"
#include "core/planning/costmap.h"
#include "core/planning/ground_map.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

// What a column's marks make of ground that is said to be free at that height. Zero if they agree.
uint8_t CostOver(const ColumnRules& rules, const Vehicle& vehicle, std::span<ColumnMark> marks,
                 float ground) {
  if (std::ranges::none_of(
          marks, [&](const ColumnMark& found) { return found.z <= ground + vehicle.height; }))
    return 0;
  const Column column = rules.Judge({ground}, marks);
  if (column.blocked) return kBlockedCost;
  return column.doubtful || column.footing == Footing::kNone ? kUnknownCost : 0;
}

}  // namespace

absl::Status RecheckCostmap(MapReader& map, const Traversal& traversal, Costmap& costmap) {
  RVSM_RETURN_IF_ERROR(ValidateCostmap(costmap));
  RVSM_RETURN_IF_ERROR(ValidateTraversal(traversal, map));
  const Eigen::Vector3d size(costmap.width, costmap.height, 0);
  RVSM_ASSIGN_OR_RETURN(
      const ColumnGrid grid,
      GridOver(map, {costmap.origin, costmap.origin + costmap.resolution_m * size}));
  ColumnMarks marks(map, grid);
  const Vehicle vehicle(traversal);
  const ColumnRules rules(vehicle, static_cast<float>(grid.column_m));
  const Eigen::Array2d start = grid.Locate(costmap.origin.head<2>());
  const double columns_per_cell = costmap.resolution_m / grid.column_m;
  const auto along_x = ColumnSpans(start.x(), columns_per_cell, costmap.width),
             along_y = ColumnSpans(start.y(), columns_per_cell, costmap.height);
  for (size_t i = 0; i < costmap.cost.size(); ++i) {
    uint8_t& cost = costmap.cost[i];
    if (cost >= kBlockedCost) continue;
    const float ground = costmap.ground_height[i];
    if (!(std::abs(ground) <= kMaxPathLengthM)) {
      cost = kUnknownCost;
      continue;
    }
    const size_t row = i / costmap.width;
    const Eigen::Vector3d corner =
        costmap.origin +
        Eigen::Vector3d(costmap.resolution_m * static_cast<double>(i % costmap.width),
                        costmap.resolution_m * static_cast<double>(row), ground);
    const Eigen::AlignedBox3d cell(
        corner,
        corner + Eigen::Vector3d(costmap.resolution_m, costmap.resolution_m, vehicle.height));
    for (const ZoneKind kind : {ZoneKind::kKeepOut, ZoneKind::kCost}) {
      for (const Prism& zone : map.zones().Meeting(kind, cell)) {
        if (zone.outline.Overlaps(FromAbove(cell)))
          cost = std::max(cost, kind == ZoneKind::kCost ? zone.value : kBlockedCost);
      }
    }
    const ColumnSpan &xs = along_x[i % costmap.width], &ys = along_y[i / costmap.width];
    for (int y = ys.first; y <= ys.last; ++y) {
      for (int x = xs.first; x <= xs.last && cost != kBlockedCost; ++x) {
        const auto found = marks.Between(x, y, rules.Lowest({ground}), rules.Highest({ground}));
        if (const uint8_t own = CostOver(rules, vehicle, found, ground); own != 0) cost = own;
      }
    }
  }
  return marks.status();
}

}  // namespace rvsm
