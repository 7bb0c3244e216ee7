#include "core/planning/costmap.h"

#include <algorithm>

#include "core/planning/column_spans.h"
#include "core/planning/ground_map.h"
#include "core/planning/planar_distance.h"
#include "core/space/region.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

uint8_t WorstCost(const GroundMap& ground, const ColumnSpan& xs, const ColumnSpan& ys) {
  uint8_t worst = 0;
  for (int y = ys.first; y <= ys.last; ++y) {
    for (int x = xs.first; x <= xs.last; ++x) {
      const uint8_t cost = ground.cost[y * ground.width + x];
      if (cost == kBlockedCost) return cost;
      worst = std::max(worst, cost);
    }
  }
  return worst;
}

absl::Status ValidatePlanarDistance(double max_distance_m) {
  if (max_distance_m >= 0 && max_distance_m <= kMaxPathReachM) return absl::OkStatus();
  return Invalid("the greatest distance is ", max_distance_m, " m; it must be from 0 to ",
                 kMaxPathReachM);
}

}  // namespace

absl::Status ValidateCostmap(const Costmap& costmap) {
  const size_t cells = size_t{costmap.width} * costmap.height;
  if (cells == 0 || costmap.cost.size() != cells || costmap.ground_height.size() != cells) {
    return Invalid("a costmap of ", costmap.width, " x ", costmap.height, " cells has ",
                   costmap.cost.size(), " costs and ", costmap.ground_height.size(), " heights");
  }
  return ValidateResolution(costmap.resolution_m);
}

absl::Status AddDistances(Costmap& costmap, double max_distance_m, UnknownSpace unknown) {
  RVSM_RETURN_IF_ERROR(ValidateCostmap(costmap));
  RVSM_RETURN_IF_ERROR(ValidatePlanarDistance(max_distance_m));
  const size_t width = costmap.width;
  std::vector<uint8_t> wider((width + 2) * (costmap.height + 2), kUnknownCost);
  for (size_t y = 0; y < costmap.height; ++y)
    std::copy_n(&costmap.cost[y * width], width, &wider[(y + 1) * (width + 2) + 1]);
  costmap.distance_m.clear(), costmap.gradient.clear();
  AddPlanarDistances(wider, 1, {.max_distance_m = max_distance_m, .unknown = unknown}, costmap);
  return absl::OkStatus();
}

absl::StatusOr<Costmap> BuildCostmap(MapReader& map, const CostmapQuery& query) {
  RVSM_RETURN_IF_ERROR(ValidateBox(query.box));
  RVSM_RETURN_IF_ERROR(ValidateResolution(query.resolution_m));
  RVSM_RETURN_IF_ERROR(ValidateTraversal(query.traversal, map));
  RVSM_RETURN_IF_ERROR(ValidatePlanarDistance(query.max_distance_m));
  const Eigen::Array2d size = CellsCovering(query.box, query.resolution_m).head<2>();
  // What lies within the distance outside the box is worked out too.
  const int margin = static_cast<int>(std::ceil(query.max_distance_m / query.resolution_m));
  if (const double cells = (size + 2 * margin).prod(); cells > kMaxCostmapCells) {
    return Invalid("the costmap has ", cells,
                   margin > 0 ? " cells with the distance around it" : " cells", "; the limit is ",
                   kMaxCostmapCells);
  }
  Eigen::AlignedBox3d covered = query.box;
  const double margin_m = margin * query.resolution_m;
  covered.max().head<2>() = query.box.min().head<2>().array() + size * query.resolution_m;
  std::optional<Stance> stance;
  if (query.from) {
    if (!ValidateBox({*query.from, *query.from}).ok())
      return Invalid("from must be finite and within ", kMaxCoordinateM, " m of the origin");
    stance = {*query.from};
  }
  const auto cells = static_cast<size_t>(size.prod()),
             with_margin = static_cast<size_t>((size + 2 * margin).prod());
  RVSM_ASSIGN_OR_RETURN(GroundMap ground,
                        BuildGroundMap(map, covered, query.traversal, stance, margin_m,
                                       margin > 0 ? 18 * cells + 5 * with_margin : 6 * cells));
  ground.columns = std::vector<ColumnGround>(), ground.level = std::vector<float>();

  Costmap out{query.box.min(), query.resolution_m, static_cast<uint32_t>(size.x()),
              static_cast<uint32_t>(size.y())};
  out.cost.reserve(cells), out.ground_class.reserve(cells), out.ground_height.reserve(cells);
  const Eigen::Array2d start = ground.Locate(covered.min().head<2>().array() - margin_m);
  const double columns_per_cell = query.resolution_m / ground.column_m;
  const auto along_x = ColumnSpans(start.x(), columns_per_cell, out.width + 2 * margin),
             along_y = ColumnSpans(start.y(), columns_per_cell, out.height + 2 * margin);
  for (const ColumnSpan& ys : std::span(along_y).subspan(margin, out.height)) {
    for (const ColumnSpan& xs : std::span(along_x).subspan(margin, out.width)) {
      out.cost.push_back(WorstCost(ground, xs, ys));
      out.ground_class.push_back(ground.ground_class[ys.middle * ground.width + xs.middle]);
      out.ground_height.push_back(ground.ground_height[ys.middle * ground.width + xs.middle]);
    }
  }
  if (margin > 0) {
    std::vector<uint8_t> wider;
    wider.reserve(with_margin);
    for (const ColumnSpan& ys : along_y) {
      for (const ColumnSpan& xs : along_x) wider.push_back(WorstCost(ground, xs, ys));
    }
    AddPlanarDistances(wider, margin, query, out);
  }
  out.freshness = map.freshness();
  return out;
}

}  // namespace rvsm
