#include "core/query/grid_query.h"

#include <limits>

#include "core/space/region.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

using Index3 = Eigen::Array<int64_t, 3, 1>;

struct BoxState {
  Occupancy state = Occupancy::kUnknown;
  float probability = std::numeric_limits<float>::quiet_NaN();
  Eigen::Vector3d witness;  // Where to ask for the class.
};

// Combines the voxels a box overlaps. Merely touching one is no overlap.
BoxState StateOf(MapReader& map, const Eigen::Array3d& min, const Eigen::Array3d& max) {
  const double voxel_m = map.voxel_size_m();
  const Index3 low = (min / voxel_m + 1e-6).floor().cast<int64_t>();
  const Index3 high = (max / voxel_m - 1e-6).floor().cast<int64_t>().max(low);
  const Lattice& lattice = map.lattice();
  const auto tile_of = [&lattice](const Index3& v) {
    return TileKey{static_cast<int32_t>(FloorDivide(v.x(), lattice.voxels)),
                   static_cast<int32_t>(FloorDivide(v.y(), lattice.voxels)),
                   static_cast<int32_t>(FloorDivide(v.z(), lattice.voxels))};
  };
  const Eigen::Array3d center = (min + max) / 2;
  BoxState result{.witness = center};
  bool all_known = true;
  float highest = 0;
  double nearest = std::numeric_limits<double>::infinity();
  TileRange{tile_of(low), tile_of(high)}.ForEach([&](const TileKey& key) {
    map.grids().Shed();
    const OccupancyGrid* grid = map.grids().Find(key);
    all_known &= grid != nullptr;
    if (grid == nullptr) return;
    const Index3 corner = Index3(key.x, key.y, key.z) * lattice.voxels;
    const Eigen::Array3i from = (low - corner).max(0).cast<int>();
    const Eigen::Array3i to = (high - corner).min(lattice.voxels - 1).cast<int>();
    TileRange{{from.x(), from.y(), from.z()}, {to.x(), to.y(), to.z()}}.ForEach(
        [&](const TileKey& v) {
          const Occupancy state = grid->State(lattice.Index(v.x, v.y, v.z));
          all_known &= state != Occupancy::kUnknown;
          if (state != Occupancy::kUnknown)
            highest = std::max(highest, grid->Probability(state, v.x, v.y, v.z));
          if (state != Occupancy::kOccupied) return;
          const Eigen::Array3d start = (corner + Index3(v.x, v.y, v.z)).cast<double>() * voxel_m;
          const Eigen::Array3d middle = (start.max(min) + (start + voxel_m).min(max)) / 2;
          const double distance = (middle - center).matrix().squaredNorm();
          if (distance < nearest) nearest = distance, result.witness = middle;
        });
  });
  if (highest > 0.5F || all_known) {
    result.state = highest > 0.5F ? Occupancy::kOccupied : Occupancy::kFree;
    result.probability = highest;
  }
  return result;
}

class GridWalk {
 public:
  GridWalk(MapReader& map, const GridQuery& query, const Index3& size, size_t chunk_cells,
           const std::function<absl::Status(GridChunk&)>& emit)
      : map_(map), query_(query), size_(size), chunk_cells_(chunk_cells), emit_(emit) {
    for (int axis = 0; axis < 3; ++axis) chunk_.size[axis] = static_cast<uint32_t>(size[axis]);
  }

  absl::Status Run() {
    RVSM_RETURN_IF_ERROR(query_.occupied_only ? AddOccupied(Index3::Zero(), size_) : AddAll());
    return emitted_ && chunk_.indices.empty() ? map_.status() : Flush();
  }

 private:
  BoxState State(const Index3& from, const Index3& to) {
    const Eigen::Array3d origin = query_.box.min();
    return StateOf(map_, origin + from.cast<double>() * query_.resolution_m,
                   origin + to.cast<double>() * query_.resolution_m);
  }

  absl::Status AddAll() {
    for (Index3 cell = Index3::Zero(); cell.z() < size_.z(); ++cell.z()) {
      for (cell.y() = 0; cell.y() < size_.y(); ++cell.y()) {
        for (cell.x() = 0; cell.x() < size_.x(); ++cell.x()) {
          RVSM_RETURN_IF_ERROR(Add(cell, State(cell, cell + 1)));
        }
      }
    }
    return absl::OkStatus();
  }

  // Halves the range of cells, and skips each part of a tile's size or less that holds nothing.
  absl::Status AddOccupied(const Index3& from, const Index3& to) {  // NOLINT(misc-no-recursion)
    int axis = 0;
    const int64_t longest = (to - from).maxCoeff(&axis);
    if (longest == 1 || static_cast<double>(longest) * query_.resolution_m <= map_.tile_size_m()) {
      const BoxState state = State(from, to);
      if (state.state != Occupancy::kOccupied) return map_.status();
      if (longest == 1) return Add(from, state);
    }
    Index3 lower_end = to, upper_start = from;
    lower_end[axis] = upper_start[axis] = from[axis] + longest / 2;
    RVSM_RETURN_IF_ERROR(AddOccupied(from, lower_end));
    return AddOccupied(upper_start, to);
  }

  absl::Status Add(const Index3& cell, const BoxState& state) {
    chunk_.indices.push_back((cell.z() * size_.y() + cell.y()) * size_.x() + cell.x());
    witnesses_.push_back(state.witness);
    states_.push_back(state.state);
    probabilities_.push_back(state.probability);
    return chunk_.indices.size() < chunk_cells_ ? absl::OkStatus() : Flush();
  }

  absl::Status Flush() {
    RVSM_RETURN_IF_ERROR(map_.Query(
        witnesses_, {query_.fields.detail, false, query_.fields.last_seen}, chunk_.answers));
    if (query_.fields.occupancy) {
      chunk_.answers.occupancy = states_;
      chunk_.answers.occupancy_probability = probabilities_;
    }
    RVSM_RETURN_IF_ERROR(emit_(chunk_));
    emitted_ = true;
    chunk_.indices.clear(), witnesses_.clear(), states_.clear(), probabilities_.clear();
    return absl::OkStatus();
  }

  MapReader& map_;
  const GridQuery& query_;
  Index3 size_;
  size_t chunk_cells_;
  const std::function<absl::Status(GridChunk&)>& emit_;
  bool emitted_ = false;
  GridChunk chunk_;
  std::vector<Eigen::Vector3d> witnesses_;
  std::vector<Occupancy> states_;
  std::vector<float> probabilities_;
};

}  // namespace

absl::Status QueryGrid(MapReader& map, const GridQuery& query, size_t chunk_cells,
                       const std::function<absl::Status(GridChunk&)>& emit) {
  RVSM_RETURN_IF_ERROR(ValidateBox(query.box));
  RVSM_RETURN_IF_ERROR(ValidateResolution(query.resolution_m));
  const Eigen::Array3d size = CellsCovering(query.box, query.resolution_m);
  if (size.prod() > static_cast<double>(kMaxGridCells)) {
    return Invalid("the grid has ", size.prod(), " cells; the limit is ", kMaxGridCells);
  }
  const Eigen::Vector3d end = query.box.min().array() + size * query.resolution_m;
  RVSM_RETURN_IF_ERROR(
      TilesUnder({query.box.min(), end}, map.tile_size_m(), kMaxRegionTiles).status());
  const auto at_once = std::min(chunk_cells, static_cast<size_t>(size.prod()));
  RVSM_RETURN_IF_ERROR(map.Reserve(BytesToAnswer(at_once, query.fields, map.class_count())));
  return GridWalk(map, query, size.cast<int64_t>(), chunk_cells, emit).Run();
}

}  // namespace rvsm
