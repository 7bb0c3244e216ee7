#include "core/planning/ground_map.h"

#include <algorithm>
#include <cmath>

#include "core/planning/ground_edges.h"
#include "core/planning/ground_zones.h"
#include "core/planning/unlabelled_ground.h"
#include "core/space/region.h"
#include "core/status_macros.h"
#include "core/zones/zone_effects.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr int kMostMarginTiles = 8;
constexpr double kMostStepDownM = 100;

// Fills in the heights, classes and costs of the columns from `first` to `last` of one row.
absl::Status FinishRow(MapReader& map, const Traversal& traversal, int row, int first, int last,
                       UnlabelledGround& unlabelled, GroundMap& ground) {
  std::vector<int> indices;
  std::vector<Eigen::Vector3d> points;
  for (int x = first, i = row * ground.width + first; x <= last; ++x, ++i) {
    const ColumnGround& column = ground.columns[i];
    if (column.blocked) ground.cost[i] = kBlockedCost;
    // The height is given for half a tile beyond the ground that was seen.
    const bool seen = column.footing != Footing::kNone;
    if (!seen && !column.near_ground) continue;
    ground.ground_height[i] = seen ? column.ground : ground.level[i];
    indices.push_back(i);
    points.emplace_back(ground.origin + Eigen::Vector3d(ground.column_m * (x + 0.5),
                                                        ground.column_m * (row + 0.5),
                                                        ground.ground_height[i]));
  }
  Answers classes;
  RVSM_RETURN_IF_ERROR(map.Query(points, {Detail::kBestClass}, classes));
  FixedClasses fixed(map.zones());
  for (size_t k = 0; k < indices.size(); ++k) {
    const int i = indices[k];
    const ColumnGround& column = ground.columns[i];
    const uint8_t best = ground.ground_class[i] = classes.best_class[k];
    // Ground of no known class has no known cost, unless classes do not matter.
    const bool priced = traversal.class_costs.empty() || best < traversal.class_costs.size();
    if (column.blocked || column.doubtful || column.footing == Footing::kNone || !priced) continue;
    if (traversal.class_costs.empty()) {
      ground.cost[i] = 0;
      continue;
    }
    RVSM_ASSIGN_OR_RETURN(const bool guessed, unlabelled.Contradicts(points[k], best));
    if (!guessed || fixed.At(points[k]) == best || traversal.class_costs[best] == kBlockedCost)
      ground.cost[i] = traversal.class_costs[best];
  }
  return absl::OkStatus();
}

std::optional<Foothold> FindFoothold(ColumnMarks& marks, const Eigen::AlignedBox3d& box,
                                     double depth_m, const std::optional<Stance>& stance) {
  if (!stance) return FootholdIn(marks, box, depth_m);
  if (!stance->on_ground) return FootholdAt(marks, stance->position, depth_m);
  const Eigen::Array2i at = marks.grid().Locate(stance->position.head<2>()).cast<int>();
  return Foothold{at.x(), at.y(), static_cast<float>(stance->position.z() - box.min().z())};
}

}  // namespace

absl::StatusOr<ColumnGrid> GridOver(const MapReader& map, const Eigen::AlignedBox3d& box) {
  const double tile_m = map.tile_size_m();
  const int per_tile = map.lattice().columns();
  RVSM_ASSIGN_OR_RETURN(const TileRange tiles, TilesUnder(box, tile_m, kMaxRegionTiles));
  const double column_m = tile_m / per_tile;
  const double columns = CellsCovering(box, column_m).head<2>().max(per_tile).prod();
  if (columns > kMaxCostmapCells) {
    return Invalid("the region spans ", columns, " of the map's ", column_m,
                   " m columns; the limit is ", kMaxCostmapCells);
  }
  const int margin =
      std::min(static_cast<int>(std::ceil(kGroundMarginM / tile_m)), kMostMarginTiles);
  return ColumnGrid{
      column_m,
      {(tiles.low.x - margin) * tile_m, (tiles.low.y - margin) * tile_m, box.min().z()},
      (tiles.high.x - tiles.low.x + 1 + 2 * margin) * per_tile,
      (tiles.high.y - tiles.low.y + 1 + 2 * margin) * per_tile};
}

absl::Status ValidateTraversal(const Traversal& traversal, const MapReader& map) {
  if (!(traversal.band_min_m > 0 && traversal.band_min_m < traversal.band_max_m &&
        traversal.band_max_m <= 100)) {
    return Invalid("the height band is ", traversal.band_min_m, " to ", traversal.band_max_m,
                   " m; it must satisfy 0 < min < max <= 100");
  }
  if (!(traversal.step_down_m >= 0 && traversal.step_down_m <= kMostStepDownM)) {
    return Invalid("the step down is ", traversal.step_down_m, " m; it must be from 0 to ",
                   kMostStepDownM);
  }
  if (!(traversal.max_slope > 0 && traversal.max_slope <= 2)) {
    return Invalid("max_slope is ", traversal.max_slope, "; it must be above 0 and at most 2");
  }
  if (!traversal.class_costs.empty() && (traversal.class_costs.size() > map.class_count() ||
                                         traversal.class_costs.size() < map.first_class_count())) {
    return Invalid("the map has ", map.class_count(), " classes but there are ",
                   traversal.class_costs.size(), " class costs");
  }
  if (std::ranges::count(traversal.class_costs, kUnknownCost) > 0)
    return Invalid("a class cost is from 0 to 254");
  return absl::OkStatus();
}

absl::StatusOr<GroundMap> BuildGroundMap(MapReader& map, const Eigen::AlignedBox3d& box,
                                         const Traversal& traversal,
                                         const std::optional<Stance>& stance, double beyond_m,
                                         size_t result_bytes) {
  const Eigen::Vector3d beyond(beyond_m, beyond_m, 0);
  const Eigen::AlignedBox3d costed(box.min() - beyond, box.max() + beyond);
  Eigen::AlignedBox3d covered = costed;
  if (stance)
    covered.extend(Eigen::Vector3d(stance->position.x(), stance->position.y(), box.min().z()));
  RVSM_ASSIGN_OR_RETURN(const ColumnGrid grid, GridOver(map, covered));
  // The tiles along the edge of the ground that has been followed are held too.
  constexpr size_t kBytesPerColumn = 18, kBytesPerEdgeTile = 128 << 10;
  const size_t edge_tiles = (grid.width + grid.height) / map.lattice().columns();
  RVSM_RETURN_IF_ERROR(
      map.Reserve(std::max(kBytesPerColumn * grid.size(), 6 * grid.size() + result_bytes) +
                  kBytesPerEdgeTile * edge_tiles));
  ColumnMarks marks(map, grid);
  const std::optional<Foothold> start = FindFoothold(marks, box, traversal.band_max_m, stance);
  RVSM_RETURN_IF_ERROR(marks.status());

  GroundMap ground{grid};
  if (start) {
    Vehicle vehicle(traversal);
    RVSM_ASSIGN_OR_RETURN(GroundSurface surface, FollowGround(map, marks, vehicle, *start));
    if (!stance) vehicle.step_up = vehicle.step_down = std::min(vehicle.step_up, vehicle.step_down);
    BlockEdges(grid, vehicle, surface);
    ground.columns = std::move(surface.columns), ground.level = std::move(surface.level);
  }
  ground.cost.assign(grid.size(), kUnknownCost);
  ground.ground_class.assign(grid.size(), kNoClass);
  ground.ground_height.assign(grid.size(), NAN);

  const Eigen::Array2i low = grid.Locate(costed.min().head<2>()).cast<int>() - 1,
                       high = grid.Locate(costed.max().head<2>()).cast<int>() + 1;
  UnlabelledGround unlabelled(map);
  for (int row = low.y(); start && row <= high.y(); ++row)
    RVSM_RETURN_IF_ERROR(FinishRow(map, traversal, row, low.x(), high.x(), unlabelled, ground));
  RVSM_RETURN_IF_ERROR(
      ApplyZones(map, traversal.band_max_m, -traversal.band_max_m, box.sizes().z(), ground));
  return ground;
}

}  // namespace rvsm
