#include "core/distance/distance_grid.h"

#include "core/distance/distance_field.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

// The search is fastest for places that lie together, so a brick is as near to a cube as it can be.
Eigen::Array3i BrickSize(Eigen::Array3i size) {
  constexpr int kMostBrickCells = 1 << 16;
  while (size.prod() > kMostBrickCells) {
    int axis = 0;
    size.maxCoeff(&axis);
    size[axis] = (size[axis] + 1) / 2;
  }
  return size;
}

}  // namespace

absl::Status QueryDistanceBricks(MapReader& map, const DistanceGridQuery& query,
                                 const std::function<absl::Status(const DistanceBrick&)>& emit) {
  RVSM_RETURN_IF_ERROR(TilesUnder(query.box, map.tile_size_m(), kMaxRegionTiles).status());
  RVSM_RETURN_IF_ERROR(ValidateResolution(query.resolution_m));
  const Eigen::Array3d covering = CellsCovering(query.box, query.resolution_m);
  if (covering.prod() > kMaxDistanceGridCells)
    return Invalid("the grid has ", covering.prod(), " cells; the limit is ",
                   kMaxDistanceGridCells);
  RVSM_ASSIGN_OR_RETURN(DistanceField field, DistanceField::Open(map, query.options));

  const Eigen::Array3i size = covering.cast<int>(), step = BrickSize(size),
                       last = (size - 1) / step;
  RVSM_RETURN_IF_ERROR(map.Reserve(BytesToMeasure(step.prod())));
  DistanceBrick brick;
  for (int axis = 0; axis < 3; ++axis) brick.grid_size[axis] = size[axis];
  std::vector<Eigen::Vector3d> centers;
  absl::Status status;
  TileRange{{}, {last.x(), last.y(), last.z()}}.ForEach([&](const TileKey& number) {
    if (!status.ok()) return;
    const Eigen::Array3i low = step * Eigen::Array3i(number.x, number.y, number.z),
                         high = (low + step).min(size) - 1;
    centers.clear(), brick.indices.clear();
    TileRange{{low.x(), low.y(), low.z()}, {high.x(), high.y(), high.z()}}.ForEach(
        [&](const TileKey& cell) {
          brick.indices.push_back((cell.z * size.y() + cell.y) * size.x() + cell.x);
          centers.emplace_back(query.box.min().array() +
                               query.resolution_m * (Eigen::Array3d(cell.x, cell.y, cell.z) + 0.5));
        });
    status = field.Measure(centers, brick.cells);
    if (status.ok()) status = emit(brick);
  });
  return status;
}

absl::Status PlaceBrick(const DistanceBrick& brick, DistanceGrid& grid) {
  const auto misfit = [] {
    return absl::InternalError("a part of the grid does not fit the whole");
  };
  Distances& cells = grid.cells;
  if (cells.distance_m.empty()) {
    const double count = Eigen::Array<uint32_t, 3, 1>(brick.grid_size.data()).cast<double>().prod();
    if (count > kMaxDistanceGridCells) return misfit();
    grid.size = brick.grid_size;
    cells.distance_m.assign(static_cast<size_t>(count), NAN);
    cells.gradient.assign(cells.distance_m.size(), Eigen::Vector3f::Constant(NAN));
    cells.surface_class.assign(cells.distance_m.size(), kNoClass);
    cells.occupancy.assign(cells.distance_m.size(), Occupancy::kUnknown);
  }
  for (size_t i = 0; i < brick.indices.size(); ++i) {
    const size_t index = brick.indices[i];
    if (index >= cells.distance_m.size()) return misfit();
    cells.distance_m[index] = brick.cells.distance_m[i];
    cells.gradient[index] = brick.cells.gradient[i];
    cells.surface_class[index] = brick.cells.surface_class[i];
    cells.occupancy[index] = brick.cells.occupancy[i];
  }
  cells.freshness = brick.cells.freshness;
  return absl::OkStatus();
}

absl::StatusOr<DistanceGrid> QueryDistanceGrid(MapReader& map, const DistanceGridQuery& query) {
  DistanceGrid grid;
  RVSM_RETURN_IF_ERROR(QueryDistanceBricks(
      map, query, [&grid](const DistanceBrick& brick) { return PlaceBrick(brick, grid); }));
  return grid;
}

}  // namespace rvsm
