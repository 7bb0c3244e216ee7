#include "core/mesh/mesh_query.h"

#include <algorithm>

#include "core/mesh/corner_fit.h"

namespace rvsm {
namespace {

constexpr size_t kMostChunkVertices = 1 << 14;
constexpr float kLeastArea = 1e-4F;  // Of a triangle, in square voxels.
// A slanting surface cuts the corners of open voxels. A triangle's middle may lie this deep in one.
constexpr float kDeepestCutVoxels = 0.25F;

// Floor between two rings may lie in a tile that has no points of its own.
std::vector<TileKey> TilesToMesh(std::span<const TileKey> with_points, const TileRange& range) {
  std::vector<TileKey> tiles;
  const auto tidy = [&] {
    std::ranges::sort(tiles, {}, NearbyOrder);
    tiles.erase(std::ranges::unique(tiles).begin(), tiles.end());
  };
  for (size_t i = 0, tidied = 0; i < with_points.size(); ++i) {
    for (int k = 0; k < kNeighborhoodSize; ++k) {
      if (range.Contains(with_points[i] + NeighborOffset(k)))
        tiles.push_back(with_points[i] + NeighborOffset(k));
    }
    if (tiles.size() > 2 * tidied + 4096) tidy(), tidied = tiles.size();
  }
  tidy();
  return tiles;
}

class MeshWalk {
 public:
  MeshWalk(MapReader& map, const MeshQuery& query,
           const std::function<absl::Status(const MeshChunk&)>& emit)
      : map_(map),
        query_(query),
        emit_(emit),
        per_chunk_(std::min(kMostChunkVertices, AnswersPerChunk(query.fields, map.class_count()))),
        block_(map) {}

  absl::Status AddTile(const TileKey& tile) {
    RVSM_ASSIGN_OR_RETURN(const bool has_surface, block_.Load(tile));
    if (!has_surface) return absl::OkStatus();
    corners_.clear();
    first_voxel_ = block_.voxels() * Eigen::Array3d(tile.x, tile.y, tile.z);
    for (const SolidVoxel& solid : block_.solids()) {
      if ((solid.voxel < 0).any() || (solid.voxel >= block_.voxels()).any()) continue;
      const Eigen::Array3d centre = InMap(solid.voxel, Eigen::Vector3f::Constant(0.5F));
      if ((centre < query_.box.min().array()).any() || (centre >= query_.box.max().array()).any())
        continue;
      // A voxel adds at most two vertices for each corner.
      if (chunk_.vertices.size() + 16 > per_chunk_) RVSM_RETURN_IF_ERROR(Flush());
      for (int axis = 0; axis < 3; ++axis)
        AddFace(solid.voxel, axis, -1), AddFace(solid.voxel, axis, 1);
    }
    return map_.CheckCancelled();
  }

  absl::Status Flush() {
    RVSM_RETURN_IF_ERROR(map_.Query(chunk_.vertices, query_.fields, chunk_.answers));
    RVSM_RETURN_IF_ERROR(emit_(chunk_));
    chunk_.vertices.clear(), chunk_.normals.clear(), chunk_.triangles.clear();
    for (auto& [slot, corner] : corners_) corner.vertices = {-1, -1};
    return absl::OkStatus();
  }

 private:
  struct Corner {
    Eigen::Array3i voxel;
    CornerFit fit;
    std::array<int, 2> vertices = {-1, -1};  // In the chunk: with the fit's normal, and against it.

    Eigen::Vector3f at() const { return voxel.cast<float>().matrix() + fit.offset; }
  };

  Eigen::Vector3d InMap(const Eigen::Array3i& voxel, const Eigen::Vector3f& offset) const {
    return map_.voxel_size_m() *
           (first_voxel_ + voxel.cast<double>() + offset.array().cast<double>());
  }

  Corner& CornerAt(const Eigen::Array3i& voxel) {
    const auto [it, added] = corners_.try_emplace(voxel.x() << 16 | voxel.y() << 8 | voxel.z());
    if (added) it->second = {voxel, FitCorner(block_, voxel)};
    return it->second;
  }

  void AddFace(const Eigen::Array3i& voxel, int axis, int way) {
    const Eigen::Array3i out = Eigen::Vector3i::Unit(axis);
    if (block_.SolidAt(voxel + way * out) != nullptr) return;
    const Eigen::Array3i low = way > 0 ? voxel + out : voxel,
                         u = Eigen::Vector3i::Unit((axis + (way > 0 ? 1 : 2)) % 3), v = 1 - out - u;
    std::array<Corner*, 4> quad = {&CornerAt(low), &CornerAt(low + u), &CornerAt(low + u + v),
                                   &CornerAt(low + v)};
    // The back of a sheet, and its rim.
    if (std::ranges::all_of(quad, &CornerFit::sheet, &Corner::fit) &&
        std::ranges::count_if(quad, &CornerFit::behind, &Corner::fit) >= 2)
      return;
    const Eigen::Vector3f diagonal = quad[2]->at() - quad[0]->at(),
                          other = quad[3]->at() - quad[1]->at();
    if (other.squaredNorm() < diagonal.squaredNorm()) std::ranges::rotate(quad, quad.begin() + 1);
    AddTriangle({quad[0], quad[1], quad[2]});
    AddTriangle({quad[0], quad[2], quad[3]});
  }

  void AddTriangle(const std::array<Corner*, 3>& corners) {
    const Eigen::Vector3f a = corners[0]->at(), b = corners[1]->at(), c = corners[2]->at();
    const Eigen::Vector3f facing = (b - a).cross(c - a);
    if (facing.norm() < 2 * kLeastArea) return;
    const Eigen::Array3f middle = (a + b + c) / 3, inside = middle - middle.floor();
    if (inside.min(1 - inside).minCoeff() > kDeepestCutVoxels &&
        block_.IsOpen(middle.floor().cast<int>()))
      return;
    std::array<uint32_t, 3>& triangle = chunk_.triangles.emplace_back();
    for (int i = 0; i < 3; ++i) {
      Corner& corner = *corners[i];
      const bool against = corner.fit.normal.dot(facing) < 0;
      int& vertex = corner.vertices[against ? 1 : 0];
      if (vertex < 0) {
        vertex = static_cast<int>(chunk_.vertices.size());
        chunk_.vertices.push_back(InMap(corner.voxel, corner.fit.offset));
        chunk_.normals.emplace_back((against ? -1.0F : 1.0F) * corner.fit.normal);
      }
      triangle[i] = vertex;
    }
  }

  MapReader& map_;
  const MeshQuery& query_;
  const std::function<absl::Status(const MeshChunk&)>& emit_;
  const size_t per_chunk_;
  VoxelBlock block_;
  Eigen::Array3d first_voxel_ = Eigen::Array3d::Zero();  // Of the tile, counted from the origin.
  absl::node_hash_map<int, Corner> corners_;             // Of the tile.
  MeshChunk chunk_;
};

}  // namespace

absl::Status QueryMesh(MapReader& map, const MeshQuery& query,
                       const std::function<absl::Status(const MeshChunk&)>& emit) {
  RVSM_ASSIGN_OR_RETURN(const TileRange range,
                        TilesUnder(query.box, map.tile_size_m(), std::nullopt));
  RVSM_ASSIGN_OR_RETURN(
      const std::vector<TileKey> with_points,
      map.tiles().WithPoints({range.low + TileKey{-1, -1, -1}, range.high + TileKey{1, 1, 1}}));
  RVSM_RETURN_IF_ERROR(map.Reserve(BytesToAnswer(kMostChunkVertices, {}, 0) + (4 << 20) +
                                   VoxelBlock::kLeastBytes + 12 * map.lattice().voxel_count() +
                                   200 * with_points.size()));
  MeshWalk walk(map, query, emit);
  for (const TileKey& tile : TilesToMesh(with_points, range))
    RVSM_RETURN_IF_ERROR(walk.AddTile(tile));
  return walk.Flush();
}

}  // namespace rvsm
