#include "server/viewer/map_data.h"

#include <set>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/bytes.h"
#include "core/query/surface_query.h"
#include "rvsm/limits.h"
#include "server/log/maps.h"
#include "server/process/json.h"
#include "server/rpc/map_request.h"

namespace rvsm {
namespace {

constexpr size_t kMostViewerPoints = 1'000'000, kViewerPointBytes = 16;

absl::StatusOr<std::vector<double>> NumbersOf(const HttpRequest& request, const char* name,
                                              size_t count) {
  std::vector<double> numbers;
  bool valid = true;
  for (const absl::string_view word : absl::StrSplit(request.Get(name), ','))
    valid =
        valid && absl::SimpleAtod(word, &numbers.emplace_back()) && std::isfinite(numbers.back());
  if (valid && numbers.size() == count) return numbers;
  return Invalid("the parameter ", name, " needs ", count, " finite numbers with commas between");
}

absl::StatusOr<Eigen::AlignedBox3d> RequestedBox(const HttpRequest& request) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> numbers, NumbersOf(request, "box", 6));
  return Eigen::AlignedBox3d(Eigen::Vector3d(numbers.data()), Eigen::Vector3d(&numbers[3]));
}

absl::Status AppendViewerPoint(const Eigen::Vector3d& offset, uint8_t class_index, float first,
                               float second, std::string& out) {
  if (out.size() >= kMostViewerPoints * kViewerPointBytes)
    return Invalid("the box holds more than ", kMostViewerPoints,
                   " points; choose a coarser resolution");
  for (const double coordinate : offset) AppendFixed(out, static_cast<float>(coordinate));
  const auto byte = [](float share) { return static_cast<uint8_t>(std::lrint(255 * share)); };
  AppendFixed(out, std::array<uint8_t, 4>{class_index, byte(first), byte(second), 0});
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
        const Answers& answers = chunk.answers;
        for (size_t i = 0; i < chunk.points.size(); ++i)
          RVSM_RETURN_IF_ERROR(AppendViewerPoint(chunk.points[i] - box.min(), answers.best_class[i],
                                                 answers.confidence[i], answers.uncertainty[i],
                                                 out));
        return absl::OkStatus();
      }));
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
                              model.class_index, model.weights[i + 1] > 0 ? 1 : 0, 0, out));
      }
    }
  }
  RVSM_RETURN_IF_ERROR(map->reader.status());
  return out;
}

}  // namespace rvsm
