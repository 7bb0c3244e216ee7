#include "server/viewer/overlay_data.h"

#include "core/distance/distance_grid.h"
#include "core/planning/costmap.h"
#include "rvsm/limits.h"
#include "server/viewer/page_bytes.h"

namespace rvsm {
namespace {

absl::StatusOr<Eigen::AlignedBox3d> OverlayBox(const HttpRequest& request, MapReader& map) {
  RVSM_ASSIGN_OR_RETURN(Eigen::AlignedBox3d box, RequestedBox(request));
  const double cells = CellsCovering(box, map.voxel_size_m()).head<2>().prod();
  if (cells > kMostViewerPoints)
    return Invalid("the box has more than ", kMostViewerPoints, " cells");
  RVSM_RETURN_IF_ERROR(map.Reserve(static_cast<size_t>(cells) * 4 * kViewerPointBytes));
  return box;
}

Eigen::Vector3d CellCentre(size_t index, size_t width, double cell_m, double height_m) {
  const size_t row = index / width;
  return {cell_m * (static_cast<double>(index % width) + 0.5),
          cell_m * (static_cast<double>(row) + 0.5), height_m};
}

}  // namespace

absl::StatusOr<std::string> RenderCostmap(const MapView& view) {
  const HttpRequest& request = view.request;
  const double cell_m = view.map.voxel_size_m();
  RVSM_ASSIGN_OR_RETURN(const Eigen::AlignedBox3d box, OverlayBox(request, view.map));
  RVSM_ASSIGN_OR_RETURN(const Costmap costmap, BuildCostmap(view.map, {box, cell_m}));
  // A blocked cell far from any ground is drawn at the last height that is known.
  const auto first =
      std::ranges::find_if_not(costmap.ground_height, [](float z) { return std::isnan(z); });
  float height_m = first == costmap.ground_height.end() ? 0 : *first;
  std::string out;
  for (size_t i = 0; i < costmap.cost.size(); ++i) {
    if (!std::isnan(costmap.ground_height[i])) height_m = costmap.ground_height[i];
    if (costmap.cost[i] == kUnknownCost) continue;
    RVSM_RETURN_IF_ERROR(AppendViewerPoint(CellCentre(i, costmap.width, cell_m, height_m),
                                           costmap.cost[i], {}, out));
  }
  return out;
}

absl::StatusOr<std::string> RenderSlice(const MapView& view) {
  const HttpRequest& request = view.request;
  const double cell_m = view.map.voxel_size_m();
  RVSM_ASSIGN_OR_RETURN(Eigen::AlignedBox3d box, OverlayBox(request, view.map));
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> reach_m, NumbersOf(request, "reach", 1));
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> without, NumbersOf(request, "without", {}));
  if (reach_m[0] <= 0) return Invalid("the parameter reach must be above 0");
  box.max().z() = box.min().z() + cell_m / 2, box.min().z() -= cell_m / 2;
  DistanceGridQuery query{
      box, cell_m, {.max_distance_m = reach_m[0], .min_height_m = kLeastMinHeightM}};
  for (const double index : without)
    query.options.without_classes.push_back(static_cast<uint8_t>(std::clamp(index, 0.0, 255.0)));
  RVSM_ASSIGN_OR_RETURN(const DistanceGrid grid, QueryDistanceGrid(view.map, query));
  const Distances& cells = grid.cells;
  std::string out;
  for (size_t i = 0; i < cells.distance_m.size(); ++i) {
    if (std::isnan(cells.distance_m[i])) continue;
    const Eigen::Array3f away = (cells.gradient[i].array() + 1) / 2;
    RVSM_RETURN_IF_ERROR(AppendViewerPoint(
        CellCentre(i, grid.size[0], cell_m, 0), cells.surface_class[i],
        {static_cast<float>(cells.distance_m[i] / reach_m[0]), away.x(), away.y()}, out));
  }
  return out;
}

}  // namespace rvsm
