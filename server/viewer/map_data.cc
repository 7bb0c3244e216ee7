#include "server/viewer/map_data.h"

#include <bit>
#include <set>

#include "absl/strings/numbers.h"
#include "core/bytes.h"
#include "core/mesh/mesh_query.h"
#include "core/query/surface_query.h"
#include "rvsm/limits.h"
#include "server/process/json.h"
#include "server/viewer/page_bytes.h"

namespace rvsm {
namespace {

// A reply is copied as it grows, and again to be sent.
absl::Status ReserveForReply(const MapReader& map, size_t bytes) {
  return map.Reserve(3 * std::bit_ceil(bytes));
}

// The points of a chunk of a surface or a mesh.
absl::Status AppendAnswered(std::span<const Eigen::Vector3d> points, const Answers& answers,
                            const Eigen::AlignedBox3d& box, std::string& out) {
  for (size_t i = 0; i < points.size(); ++i) {
    RVSM_RETURN_IF_ERROR(AppendViewerPoint(points[i] - box.min(), answers.best_class[i],
                                           {answers.confidence[i], answers.uncertainty[i]}, out));
  }
  return absl::OkStatus();
}

absl::Status ListAllColumns(MapReader& map, Activity::Changes& changes) {
  RVSM_ASSIGN_OR_RETURN(const auto tiles, map.tiles().WithPoints(kEverywhere));
  std::set<Column> columns;
  for (const TileKey& tile : tiles) columns.insert(Column::Of(tile));
  changes.columns.emplace(columns.begin(), columns.end());
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string> RenderMaps(ViewedMaps& maps, const HttpRequest& request,
                                       const CancelCheck& check) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<std::string> names, maps.Names(request.grant, check));
  return JsonText(names);
}

absl::StatusOr<std::string> RenderStatus(ViewedMaps& maps, const HttpRequest& request,
                                         const CancelCheck& check) {
  int64_t since = 0;
  if (!absl::SimpleAtoi(request.Get("since"), &since)) since = 0;
  RVSM_ASSIGN_OR_RETURN(ViewedMaps::Status status, maps.StatusSince(request, since, check));
  const MapSpec& spec = status.info.spec;
  Json json = {{"id", status.id},
               {"amendments", status.amendments},
               {"stamp", status.changes.stamp},
               {"whole", !status.changes.columns},
               {"column_m", Column::kTiles * spec.tile_size_m},
               {"cell_m", spec.tile_size_m / kCellsPerTile},
               {"voxel_m", VoxelSizeM(spec)},
               {"columns", Json::array()},
               {"sources", Json::array()}};
  if (!status.changes.columns) {
    RVSM_RETURN_IF_ERROR(maps.Read(request, check, [&status](const MapSpec&, MapReader& map) {
      return ListAllColumns(map, status.changes);
    }));
  }
  for (const Column& column : *status.changes.columns)
    json["columns"].push_back({column.x, column.y});
  for (const auto& [name, last] : status.sources)
    json["sources"].push_back({{"name", name},
                               {"position", ToJson(last.position)},
                               {"silent_s", absl::ToDoubleSeconds(absl::Now() - last.heard)}});
  json["info"] = ToJson(status.info);
  return JsonText(json);
}

absl::StatusOr<std::string> RenderZones(const MapView& view) {
  return JsonText(ToJson(view.map.zones().list()));
}

absl::StatusOr<std::string> RenderPlace(const MapView& view) {
  const HttpRequest& request = view.request;
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> at, NumbersOf(request, "at", 3));
  const Eigen::Vector3d point(at.data());
  Answers answers;
  RVSM_RETURN_IF_ERROR(view.map.Query({&point, 1}, kAllFields, answers));
  return JsonText(AnswerToJson(view.spec, point, answers, 0));
}

absl::StatusOr<std::string> RenderSurface(const MapView& view) {
  const HttpRequest& request = view.request;
  RVSM_ASSIGN_OR_RETURN(const Eigen::AlignedBox3d box, RequestedBox(request));
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> resolution, NumbersOf(request, "resolution", 1));
  std::string out;
  RVSM_RETURN_IF_ERROR(QuerySurface(view.map, {box, resolution[0], {Detail::kUncertainty}},
                                    [&](const SurfaceChunk& chunk) {
                                      RVSM_RETURN_IF_ERROR(ReserveForReply(view.map, out.size()));
                                      return AppendAnswered(chunk.points, chunk.answers, box, out);
                                    }));
  return out;
}

absl::StatusOr<std::string> RenderMesh(const MapView& view) {
  const HttpRequest& request = view.request;
  RVSM_ASSIGN_OR_RETURN(const Eigen::AlignedBox3d box, RequestedBox(request));
  std::string out, normals, triangles;
  uint32_t count = 0;
  RVSM_RETURN_IF_ERROR(
      QueryMesh(view.map, {box, {Detail::kUncertainty}}, [&](const MeshChunk& chunk) {
        for (const auto& [a, b, c] : chunk.triangles)
          AppendFixed(triangles, std::array{count + a, count + b, count + c});
        for (const Eigen::Vector3f& normal : chunk.normals) {
          const auto byte = [&normal](int axis) {
            return static_cast<int8_t>(std::lrint(127 * normal[axis]));
          };
          AppendFixed(normals, std::array<int8_t, 4>{byte(0), byte(1), byte(2), 0});
        }
        RVSM_RETURN_IF_ERROR(
            ReserveForReply(view.map, out.size() + normals.size() + triangles.size()));
        count += static_cast<uint32_t>(chunk.vertices.size());
        return AppendAnswered(chunk.vertices, chunk.answers, box, out);
      }));
  absl::StrAppend(&out, normals, triangles);
  AppendFixed(out, count);
  return out;
}

absl::StatusOr<std::string> RenderVectors(const MapView& view) {
  const HttpRequest& request = view.request;
  RVSM_ASSIGN_OR_RETURN(const Eigen::AlignedBox3d box, RequestedBox(request));
  const double tile_m = view.spec.tile_size_m;
  RVSM_ASSIGN_OR_RETURN(const TileRange range, TilesUnder(box, tile_m, kMaxRegionTiles));
  // A tile beside one with points may have a submap too. A box gives those of the tiles whose
  // middle it holds, so boxes that touch share none.
  RVSM_ASSIGN_OR_RETURN(const auto seen,
                        view.map.tiles().WithPoints(
                            {range.low + TileKey{-1, -1, -1}, range.high + TileKey{1, 1, 1}}));
  RVSM_RETURN_IF_ERROR(view.map.Reserve(2000 * seen.size()));
  std::set<TileKey> tiles;
  for (const TileKey& tile : seen) {
    for (int i = 0; i < kNeighborhoodSize; ++i) tiles.insert(tile + NeighborOffset(i));
  }
  std::string out;
  for (const TileKey& tile : tiles) {
    const Eigen::Vector3d corner = tile_m * Eigen::Vector3d(tile.x, tile.y, tile.z);
    view.map.submaps().Shed();
    const Submap* submap = box.contains(corner + Eigen::Vector3d::Constant(tile_m / 2))
                               ? view.map.submaps().Find(tile)
                               : nullptr;
    if (submap == nullptr) continue;
    for (const ClassModel& model : submap->model().classes) {
      for (size_t i = 0; i < model.vectors.size(); ++i) {
        const auto [x, y, z] = model.vectors[i].basis(submap->model().shapes).center;
        RVSM_RETURN_IF_ERROR(
            AppendViewerPoint(corner - box.min() + tile_m * Eigen::Vector3d(x, y, z),
                              model.class_index, {model.weights[i + 1] > 0 ? 1.0F : 0}, out));
      }
    }
  }
  RVSM_RETURN_IF_ERROR(view.map.status());
  return out;
}

}  // namespace rvsm
