#include "server/viewer/map_data.h"

#include <bit>
#include <set>

#include "absl/strings/numbers.h"
#include "core/bytes.h"
#include "core/mesh/mesh_query.h"
#include "core/query/surface_query.h"
#include "rvsm/limits.h"
#include "server/log/maps.h"
#include "server/process/json.h"
#include "server/rpc/map_request.h"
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

absl::StatusOr<std::vector<Column>> AllColumns(CallContext& call, const Map& map) {
  RVSM_ASSIGN_OR_RETURN(const auto tiles, call.maps.Read(map, call.check)->WithPoints(kEverywhere));
  std::set<Column> columns;
  for (const TileKey& tile : tiles) columns.insert(Column::Of(tile));
  return std::vector(columns.begin(), columns.end());
}

}  // namespace

absl::StatusOr<std::string> RenderMaps(CallContext& call, const HttpRequest& /*request*/) {
  Json names = Json::array();
  for (const auto& map : call.maps.engine().catalog().List()) {
    if (call.grant.CoversMap(map->spec.name)) names.push_back(map->spec.name);
  }
  return JsonText(names);
}

absl::StatusOr<std::string> RenderStatus(CallContext& call, const HttpRequest& request) {
  RVSM_ASSIGN_OR_RETURN(const auto map, call.maps.Find(request.Get("map")));
  const Activity& activity = call.maps.engine().activity();
  int64_t since = 0;
  if (!absl::SimpleAtoi(request.Get("since"), &since)) since = 0;
  RVSM_ASSIGN_OR_RETURN(Activity::Changes changes, call.maps.ChangesSince(*map, since, call.check));
  Json json = {{"id", map->id},
               {"stamp", changes.stamp},
               {"whole", !changes.columns},
               {"column_m", Column::kTiles * map->spec.tile_size_m},
               {"cell_m", map->spec.tile_size_m / kCellsPerTile},
               {"voxel_m", VoxelSizeM(map->spec)},
               {"columns", Json::array()},
               {"sources", Json::array()}};
  if (!changes.columns) {
    RVSM_ASSIGN_OR_RETURN(changes.columns, AllColumns(call, *map));
  }
  for (const Column& column : *changes.columns) json["columns"].push_back({column.x, column.y});
  for (const auto& [name, last] : activity.Sources(map->id))
    json["sources"].push_back({{"name", name},
                               {"position", ToJson(last.position)},
                               {"silent_s", absl::ToDoubleSeconds(absl::Now() - last.heard)}});
  RVSM_ASSIGN_OR_RETURN(const MapInfo info, call.maps.Describe(*map, call.check));
  json["info"] = ToJson(info);
  return JsonText(json);
}

absl::StatusOr<std::string> RenderPlace(CallContext& call, const HttpRequest& request) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.Get("map")));
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> at, NumbersOf(request, "at", 3));
  const Eigen::Vector3d point(at.data());
  Answers answers;
  RVSM_RETURN_IF_ERROR(map->reader.Query({&point, 1}, kAllFields, answers));
  return JsonText(AnswerToJson(map->map->spec, point, answers, 0));
}

absl::StatusOr<std::string> RenderSurface(CallContext& call, const HttpRequest& request) {
  RVSM_ASSIGN_OR_RETURN(const Eigen::AlignedBox3d box, RequestedBox(request));
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> resolution, NumbersOf(request, "resolution", 1));
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.Get("map")));
  std::string out;
  RVSM_RETURN_IF_ERROR(QuerySurface(
      map->reader, {box, resolution[0], {Detail::kUncertainty}}, [&](const SurfaceChunk& chunk) {
        RVSM_RETURN_IF_ERROR(ReserveForReply(map->reader, out.size()));
        return AppendAnswered(chunk.points, chunk.answers, box, out);
      }));
  return out;
}

absl::StatusOr<std::string> RenderMesh(CallContext& call, const HttpRequest& request) {
  RVSM_ASSIGN_OR_RETURN(const Eigen::AlignedBox3d box, RequestedBox(request));
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.Get("map")));
  std::string out, normals, triangles;
  uint32_t count = 0;
  RVSM_RETURN_IF_ERROR(
      QueryMesh(map->reader, {box, {Detail::kUncertainty}}, [&](const MeshChunk& chunk) {
        for (const auto& [a, b, c] : chunk.triangles)
          AppendFixed(triangles, std::array{count + a, count + b, count + c});
        for (const Eigen::Vector3f& normal : chunk.normals) {
          const auto byte = [&normal](int axis) {
            return static_cast<int8_t>(std::lrint(127 * normal[axis]));
          };
          AppendFixed(normals, std::array<int8_t, 4>{byte(0), byte(1), byte(2), 0});
        }
        RVSM_RETURN_IF_ERROR(
            ReserveForReply(map->reader, out.size() + normals.size() + triangles.size()));
        count += static_cast<uint32_t>(chunk.vertices.size());
        return AppendAnswered(chunk.vertices, chunk.answers, box, out);
      }));
  absl::StrAppend(&out, normals, triangles);
  AppendFixed(out, count);
  return out;
}

absl::StatusOr<std::string> RenderVectors(CallContext& call, const HttpRequest& request) {
  RVSM_ASSIGN_OR_RETURN(const auto map, MapRequest::Open(call, request.Get("map")));
  RVSM_ASSIGN_OR_RETURN(const Eigen::AlignedBox3d box, RequestedBox(request));
  const double tile_m = map->map->spec.tile_size_m;
  RVSM_ASSIGN_OR_RETURN(const TileRange range, TilesUnder(box, tile_m, kMaxRegionTiles));
  // A tile beside one with points may have a submap too. A box gives those of the tiles whose
  // middle it holds, so boxes that touch share none.
  RVSM_ASSIGN_OR_RETURN(const auto seen, map->tiles->WithPoints({range.low + TileKey{-1, -1, -1},
                                                                 range.high + TileKey{1, 1, 1}}));
  RVSM_RETURN_IF_ERROR(map->reader.Reserve(2000 * seen.size()));
  std::set<TileKey> tiles;
  for (const TileKey& tile : seen) {
    for (int i = 0; i < kNeighborhoodSize; ++i) tiles.insert(tile + NeighborOffset(i));
  }
  std::string out;
  for (const TileKey& tile : tiles) {
    const Eigen::Vector3d corner = tile_m * Eigen::Vector3d(tile.x, tile.y, tile.z);
    map->reader.submaps().Shed();
    const Submap* submap = box.contains(corner + Eigen::Vector3d::Constant(tile_m / 2))
                               ? map->reader.submaps().Find(tile)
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
  RVSM_RETURN_IF_ERROR(map->reader.status());
  return out;
}

}  // namespace rvsm
