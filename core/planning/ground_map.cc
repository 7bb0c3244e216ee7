#include "core/planning/ground_map.h"

#include <algorithm>
#include <cmath>

#include "core/evidence/standing_records.h"
#include "core/planning/ground_surface.h"
#include "core/space/region.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

// The ground's height is carried this far across the gaps between a LiDAR's rings.
constexpr float kFillColumns = 10;

struct Return {
  uint32_t column;
  float height;  // In columns above the ground map's origin.
};

absl::StatusOr<std::vector<Return>> GatherReturns(MapReader& map, const TileRange& tiles,
                                                  const GroundMap& ground, double top_m) {
  const auto top = static_cast<float>((top_m - ground.origin.z()) / ground.column_m);
  std::vector<Return> returns;
  std::vector<const CellRecord*> records;
  for (int y = tiles.low.y; y <= tiles.high.y; ++y) {
    for (int x = tiles.low.x; x <= tiles.high.x; ++x) {
      const int corner = ((y - tiles.low.y) * ground.width + x - tiles.low.x) * kCellsPerTile;
      RVSM_ASSIGN_OR_RETURN(auto above, map.PointsOf({x, y, tiles.high.z + 1}));
      for (int z = tiles.high.z; z >= tiles.low.z; --z) {
        RVSM_ASSIGN_OR_RETURN(auto tile, map.PointsOf({x, y, z}));
        StandingRecords(tile ? *tile : TileEvidence(), above.get(), {}, records);
        const auto base = static_cast<float>(static_cast<double>(z) * kCellsPerTile -
                                             ground.origin.z() / ground.column_m);
        for (const CellRecord* record : records) {
          const float height = base + record->centroid().z * kCellsPerTile;
          if (height < 0 || height > top) continue;
          returns.push_back(
              {static_cast<uint32_t>(corner + record->cell(1) * ground.width + record->cell(0)),
               height});
        }
        above = std::move(tile);
      }
    }
  }
  return returns;
}

// Fills in one row's classes and heights, and the costs of its columns that are not blocked.
absl::Status FinishRow(MapReader& map, const GroundSurface& surface, const Traversal& traversal,
                       int row, GroundMap& ground) {
  std::vector<int> columns;
  std::vector<Eigen::Vector3d> points;
  for (int x = 0, i = row * ground.width; x < ground.width; ++x, ++i) {
    if (surface.distance[i] > kFillColumns) continue;
    ground.ground_height[i] = surface.height[i] * static_cast<float>(ground.column_m);
    columns.push_back(i);
    points.emplace_back(ground.origin +
                        ground.column_m * Eigen::Vector3d(x + 0.5, row + 0.5, surface.height[i]));
  }
  Answers classes, above;
  RVSM_RETURN_IF_ERROR(map.Query(points, {Detail::kBestClass}, classes));
  // The first voxel that is clear of the ground's own.
  for (Eigen::Vector3d& point : points) point.z() += 1.5 * map.voxel_size_m();
  RVSM_RETURN_IF_ERROR(map.Query(points, {Detail::kNone, true}, above));
  for (size_t k = 0; k < columns.size(); ++k) {
    const int i = columns[k];
    const uint8_t best = ground.ground_class[i] = classes.best_class[k];
    const bool seen = surface.distance[i] == 0 || above.occupancy[k] == Occupancy::kFree;
    // Ground of no known class has no known cost, unless classes do not matter.
    const bool priced = traversal.class_costs.empty() || best != kNoClass;
    if (ground.cost[i] == kBlockedCost || !seen || !priced) continue;
    ground.cost[i] = traversal.class_costs.empty() ? 0 : traversal.class_costs[best];
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ValidateTraversal(const Traversal& traversal, size_t class_count) {
  if (!(traversal.band_min_m > 0 && traversal.band_min_m < traversal.band_max_m &&
        traversal.band_max_m <= 100)) {
    return Invalid("the height band is ", traversal.band_min_m, " to ", traversal.band_max_m,
                   " m; it must satisfy 0 < min < max <= 100");
  }
  if (!(traversal.max_slope > 0 && traversal.max_slope <= 2)) {
    return Invalid("max_slope is ", traversal.max_slope, "; it must be above 0 and at most 2");
  }
  if (!traversal.class_costs.empty() && traversal.class_costs.size() != class_count) {
    return Invalid("the map has ", class_count, " classes but there are ",
                   traversal.class_costs.size(), " class costs");
  }
  if (std::ranges::count(traversal.class_costs, kUnknownCost) > 0)
    return Invalid("a class cost is from 0 to 254");
  return absl::OkStatus();
}

absl::StatusOr<GroundMap> BuildGroundMap(MapReader& map, const Eigen::AlignedBox3d& box,
                                         const Traversal& traversal) {
  RVSM_ASSIGN_OR_RETURN(TileRange tiles, TilesUnder(box, map.tile_size_m(), kMaxRegionTiles));
  GroundMap ground{map.tile_size_m() / kCellsPerTile};
  const double columns = CellsCovering(box, ground.column_m).head<2>().max(kCellsPerTile).prod();
  if (columns > kMaxCostmapCells) {
    return Invalid("the region spans ", columns, " of the map's ", ground.column_m,
                   " m cells; the limit is ", kMaxCostmapCells);
  }
  tiles = {tiles.low + TileKey{-1, -1, 0}, tiles.high + TileKey{1, 1, 0}};
  ground.origin = {tiles.low.x * map.tile_size_m(), tiles.low.y * map.tile_size_m(), box.min().z()};
  ground.width = (tiles.high.x - tiles.low.x + 1) * kCellsPerTile;
  ground.height = (tiles.high.y - tiles.low.y + 1) * kCellsPerTile;
  const size_t size = static_cast<size_t>(ground.width) * ground.height;

  RVSM_ASSIGN_OR_RETURN(const std::vector<Return> returns,
                        GatherReturns(map, tiles, ground, box.max().z()));
  std::vector<float> lowest(size, kNoReturn);
  for (const Return& one : returns) lowest[one.column] = std::min(lowest[one.column], one.height);
  const GroundSurface surface = FindGround(std::move(lowest), ground.width, ground.height,
                                           static_cast<float>(traversal.max_slope));

  ground.cost.assign(size, kUnknownCost);
  ground.ground_class.assign(size, kNoClass);
  ground.ground_height.assign(size, std::numeric_limits<float>::quiet_NaN());
  // A return far below the ground is an echo if the ground over it was seen too, and else a hole.
  std::vector<bool> sunken(size), level(size);
  for (const Return& one : returns) {
    const double above_m = (one.height - surface.height[one.column]) * ground.column_m;
    if (above_m >= traversal.band_min_m && above_m <= traversal.band_max_m)
      ground.cost[one.column] = kBlockedCost;
    if (above_m < traversal.band_min_m)
      (above_m < -traversal.band_min_m ? sunken : level)[one.column] = true;
  }
  for (int row = 0; row < ground.height; ++row)
    RVSM_RETURN_IF_ERROR(FinishRow(map, surface, traversal, row, ground));
  for (size_t i = 0; i < size; ++i) {
    if (sunken[i] && !level[i] && ground.cost[i] != kBlockedCost) ground.cost[i] = kUnknownCost;
  }
  return ground;
}

}  // namespace rvsm
