#include "core/query/surface_query.h"

#include <Eigen/Eigenvalues>
#include <map>

#include "core/evidence/standing_records.h"
#include "core/space/region.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr int kMostPatchSide = 40;  // Points across a cell.
constexpr double kBlockTiles = 8;   // Cubes are gathered in blocks about this wide.

constexpr size_t kMostChunkPoints = 1 << 14;

using Cube = std::array<int64_t, 3>;
using AddPoint = std::function<absl::Status(const Eigen::Vector3d&)>;

struct SeenCell {
  Eigen::Array3i index;      // In its tile.
  Eigen::Vector3d centroid;  // Map frame.
};

class SurfaceWalk {
 public:
  SurfaceWalk(MapReader& map, const SurfaceQuery& query, const AddPoint& add)
      : box_(query.box),
        step_m_(query.resolution_m),
        tile_m_(map.tile_size_m()),
        map_(map),
        add_(add) {}

  absl::Status Thin(std::span<const TileKey> tiles) {
    block_cubes_ = std::max(1, static_cast<int>(std::lround(kBlockTiles * tile_m_ / step_m_)));
    std::map<Cube, std::vector<TileKey>> blocks;
    for (const TileKey& tile : tiles) {
      const Eigen::AlignedBox3d inner = InnerBox(tile);
      const Cube low = BlockOf(CubeOf(inner.min())), high = BlockOf(CubeOf(inner.max()));
      for (int64_t x = low[0]; x <= high[0]; ++x) {
        for (int64_t y = low[1]; y <= high[1]; ++y) {
          for (int64_t z = low[2]; z <= high[2]; ++z) blocks[{x, y, z}].push_back(tile);
        }
      }
    }
    for (auto& [block, members] : blocks) RVSM_RETURN_IF_ERROR(ThinBlock(block, members));
    return absl::OkStatus();
  }

  absl::Status Fill(std::span<const TileKey> tiles) {
    for (const TileKey& tile : tiles) {
      RVSM_RETURN_IF_ERROR(Load(tile));
      std::vector<const SeenCell*> at(size_t{kCellsPerTile} * kCellsPerTile * kCellsPerTile);
      for (const SeenCell& cell : cells_) at[Slot(cell.index)] = &cell;
      for (const SeenCell& cell : cells_)
        RVSM_RETURN_IF_ERROR(AddPatch(tile, cell, NormalAt(cell, at)));
    }
    return absl::OkStatus();
  }

 private:
  struct Nearest {
    double distance = INFINITY;  // Squared, to the cube's centre.
    Eigen::Vector3d point;
  };

  static int Slot(const Eigen::Array3i& index) {
    return (index.x() * kCellsPerTile + index.y()) * kCellsPerTile + index.z();
  }
  Eigen::Vector3d Corner(const TileKey& tile) const {
    return tile_m_ * Eigen::Vector3d(tile.x, tile.y, tile.z);
  }

  // Centroids keep half a step of kStepsPerTile away from a tile's faces.
  Eigen::AlignedBox3d InnerBox(const TileKey& tile) const {
    return {Corner(tile).array() + 1e-4 * tile_m_, Corner(tile).array() + (1 - 1e-4) * tile_m_};
  }

  Cube CubeOf(const Eigen::Vector3d& point) const {
    const auto along = [&](int axis) {
      return static_cast<int64_t>(std::floor(point[axis] / step_m_));
    };
    return {along(0), along(1), along(2)};
  }
  Cube BlockOf(const Cube& cube) const {
    return {FloorDivide(cube[0], block_cubes_), FloorDivide(cube[1], block_cubes_),
            FloorDivide(cube[2], block_cubes_)};
  }
  Eigen::Vector3d CenterOf(const Cube& cube) const {
    return step_m_ * (Eigen::Array<int64_t, 3, 1>(cube.data()).cast<double>() + 0.5);
  }

  absl::Status Load(const TileKey& tile) {
    cells_.clear();
    RVSM_ASSIGN_OR_RETURN(const auto own, map_.PointsOf(tile));
    if (!own) return absl::OkStatus();
    RVSM_ASSIGN_OR_RETURN(const auto above, map_.PointsOf(tile + TileKey{0, 0, 1}));
    StandingRecords(*own, above.get(), {}, records_);
    // The marks say which cells hold something. Where it is, their standing records say best.
    const std::vector<CellRecord>& all = own->cells->records;
    auto standing = records_.begin();
    for (auto it = all.begin(); it != all.end();) {
      const CellRecord& first = *it;
      std::array<Eigen::Vector4d, 2> sums = {Eigen::Vector4d::Zero(), Eigen::Vector4d::Zero()};
      for (; it != all.end() && it->key >> 8 == first.key >> 8; ++it) {
        const bool stands = standing != records_.end() && *standing == &*it;
        if (stands) ++standing;
        const auto [x, y, z] = it->centroid();
        sums[stands ? 0 : 1] += static_cast<double>(it->weight) * Eigen::Vector4d(x, y, z, 1);
      }
      if (!own->geometry->HasReturnInCell(first.cell(0), first.cell(1), first.cell(2))) continue;
      const Eigen::Vector4d& sum = sums[sums[0].w() > 0 ? 0 : 1];
      cells_.push_back({{first.cell(0), first.cell(1), first.cell(2)},
                        Corner(tile) + tile_m_ / sum.w() * sum.head<3>()});
    }
    return absl::OkStatus();
  }

  absl::Status ThinBlock(const Cube& block, std::vector<TileKey>& tiles) {
    // A block of one cube needs only the tiles nearest to its centre.
    const auto distance = [&](const TileKey& tile) {
      return InnerBox(tile).squaredExteriorDistance(CenterOf(block));
    };
    if (block_cubes_ == 1) std::ranges::stable_sort(tiles, {}, distance);
    absl::flat_hash_map<Cube, size_t> slots;
    std::vector<Nearest> chosen;
    for (const TileKey& tile : tiles) {
      if (block_cubes_ == 1 && !chosen.empty() && chosen[0].distance < distance(tile)) break;
      RVSM_RETURN_IF_ERROR(Load(tile));
      for (const SeenCell& cell : cells_) {
        const Cube cube = CubeOf(cell.centroid);
        if (BlockOf(cube) != block || !box_.contains(cell.centroid)) continue;
        const auto [slot, added] = slots.try_emplace(cube, chosen.size());
        Nearest& nearest = added ? chosen.emplace_back() : chosen[slot->second];
        const double squared = (cell.centroid - CenterOf(cube)).squaredNorm();
        if (squared < nearest.distance) nearest = {squared, cell.centroid};
      }
    }
    for (const Nearest& nearest : chosen) RVSM_RETURN_IF_ERROR(add_(nearest.point));
    return absl::OkStatus();
  }

  // Of the plane through the cell's neighbours. Where they lie in a line or are none, it is level.
  Eigen::Vector3d NormalAt(const SeenCell& cell, const std::vector<const SeenCell*>& at) const {
    Eigen::Matrix3d spread = Eigen::Vector3d(0.05, 0.05, 0).asDiagonal();
    for (int i = 0; i < kNeighborhoodSize; ++i) {
      const TileKey step = NeighborOffset(i);
      const Eigen::Array3i index = cell.index + Eigen::Array3i(step.x, step.y, step.z);
      if ((index < 0).any() || (index >= kCellsPerTile).any() || at[Slot(index)] == nullptr)
        continue;
      const Eigen::Vector3d offset =
          (at[Slot(index)]->centroid - cell.centroid) * kCellsPerTile / tile_m_;
      spread += offset * offset.transpose();
    }
    return Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>()
        .computeDirect(spread)
        .eigenvectors()
        .col(0);
  }

  // The lattice's columns along the axis nearest to the normal, where they meet the plane.
  absl::Status AddPatch(const TileKey& tile, const SeenCell& cell, const Eigen::Vector3d& normal) {
    const double cell_m = tile_m_ / kCellsPerTile;
    const Eigen::Array3d low = Corner(tile).array() + cell_m * cell.index.cast<double>();
    // The shift keeps a column that lies on a cell's face from being in both cells, or in neither.
    const Eigen::Array3d first = (low / step_m_ - 0.501).ceil(),
                         end = ((low + cell_m) / step_m_ - 0.501).ceil();
    int w = 0;
    normal.cwiseAbs().maxCoeff(&w);
    const int u = (w + 1) % 3, v = (w + 2) % 3;
    for (int i = 0; first[u] + i < end[u]; ++i) {
      for (int j = 0; first[v] + j < end[v]; ++j) {
        Eigen::Vector3d point = cell.centroid;
        point[u] = (first[u] + i + 0.5) * step_m_;
        point[v] = (first[v] + j + 0.5) * step_m_;
        point[w] -= normal.dot(point - cell.centroid) / normal[w];
        point = point.array().max(low + 0.005 * cell_m).min(low + 0.995 * cell_m);
        if (box_.contains(point)) RVSM_RETURN_IF_ERROR(add_(point));
      }
    }
    return absl::OkStatus();
  }

  const Eigen::AlignedBox3d box_;
  const double step_m_, tile_m_;
  MapReader& map_;
  const AddPoint& add_;
  int block_cubes_ = 1;
  std::vector<const CellRecord*> records_;
  std::vector<SeenCell> cells_;
};

}  // namespace

absl::Status QuerySurface(MapReader& map, const SurfaceQuery& query,
                          const std::function<absl::Status(const SurfaceChunk&)>& emit) {
  RVSM_ASSIGN_OR_RETURN(const TileRange range,
                        TilesUnder(query.box, map.tile_size_m(), std::nullopt));
  RVSM_RETURN_IF_ERROR(ValidateResolution(query.resolution_m));
  const double cell_m = map.tile_size_m() / kCellsPerTile, per_cell = cell_m / query.resolution_m;
  if (per_cell > kMostPatchSide + 1e-6)
    return Invalid("the resolution is ", query.resolution_m, " m; this map's finest is ",
                   cell_m / kMostPatchSide);
  RVSM_ASSIGN_OR_RETURN(const std::vector<TileKey> tiles, map.tiles().WithPoints(range));

  const size_t per_chunk =
      std::min(kMostChunkPoints, AnswersPerChunk(query.fields, map.class_count()));
  // Each tile is listed in its blocks, and one block's cubes are gathered at a time.
  RVSM_RETURN_IF_ERROR(map.Reserve(BytesToAnswer(per_chunk, query.fields, map.class_count()) +
                                   (2 << 20) + 100 * tiles.size()));
  SurfaceChunk chunk;
  const auto flush = [&] {
    RVSM_RETURN_IF_ERROR(map.Query(chunk.points, query.fields, chunk.answers));
    RVSM_RETURN_IF_ERROR(emit(chunk));
    chunk.points.clear();
    return map.CheckCancelled();
  };
  const AddPoint add = [&](const Eigen::Vector3d& point) {
    if (chunk.points.size() == per_chunk) RVSM_RETURN_IF_ERROR(flush());
    chunk.points.push_back(point);
    return absl::OkStatus();
  };
  SurfaceWalk walk(map, query, add);
  RVSM_RETURN_IF_ERROR(per_cell > 1 + 1e-6 ? walk.Fill(tiles) : walk.Thin(tiles));
  return flush();
}

}  // namespace rvsm
