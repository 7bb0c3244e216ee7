#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/json.h"
#include "cli/shared_flags.h"

namespace rvsm::cli {
namespace {

struct InfoFlags : MapFlags {
  bool json = false;
};

Json ToJson(const MapInfo& info) {
  Json classes = Json::array();
  for (const SemanticClass& entry : info.spec.classes) {
    classes.push_back({{"name", entry.name},
                       {"labels", entry.labels},
                       {"color", absl::StrFormat("#%02x%02x%02x", entry.color[0], entry.color[1],
                                                 entry.color[2])}});
  }
  const auto corner = [](const Eigen::Vector3d& p) { return Json::array({p.x(), p.y(), p.z()}); };
  return {{"name", info.spec.name},
          {"points", info.points.accepted},
          {"ignored_label_points", info.points.ignored_label},
          {"undeclared_label_points", info.points.undeclared_label},
          {"non_finite_points", info.points.non_finite},
          {"out_of_range_points", info.points.out_of_range},
          {"batches", info.batches},
          {"retracted_batches", info.retracted_batches},
          {"tiles", info.tiles},
          {"pending_tiles", info.pending_tiles},
          {"staleness_s", info.staleness_s},
          {"relevance_vectors", info.relevance_vectors},
          {"model_bytes", info.model_bytes},
          {"bounds", info.bounds.isEmpty() ? Json()
                                           : Json{{"min", corner(info.bounds.min())},
                                                  {"max", corner(info.bounds.max())}}},
          {"tile_size_m", info.spec.tile_size_m},
          {"min_range_m", info.spec.min_range_m},
          {"max_range_m", info.spec.max_range_m},
          {"free_range_m", info.spec.free_range_m},
          {"classes", classes},
          {"ignored_labels", info.spec.ignored_labels}};
}

void PrintMap(const MapInfo& info) {
  const Json json = ToJson(info);
  for (const auto& [key, value] : json.items()) {
    if (key != "classes")
      absl::PrintF("%-24s %s\n", key, value.is_string() ? value.get<std::string>() : value.dump());
  }
  absl::PrintF("\nindex  %-20s labels\n", "class");
  for (size_t k = 0; k < info.spec.classes.size(); ++k) {
    absl::PrintF("%5d  %-20s %s\n", k, info.spec.classes[k].name,
                 absl::StrJoin(info.spec.classes[k].labels, " "));
  }
}

void PrintMaps(const std::vector<MapInfo>& maps) {
  if (maps.empty()) {
    absl::PrintF("the server has no maps; add one with `rvsm ingest`\n");
    return;
  }
  absl::PrintF("%-24s %14s %9s %9s %12s\n", "map", "points", "tiles", "pending", "model bytes");
  for (const MapInfo& map : maps) {
    absl::PrintF("%-24s %14d %9d %9d %12d\n", map.spec.name, map.points.accepted, map.tiles,
                 map.pending_tiles, map.model_bytes);
  }
}

absl::Status Info(const InfoFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  const CallOptions options{.timeout = absl::Seconds(30)};
  Json json;
  if (flags.map.empty()) {
    RVSM_ASSIGN_OR_RETURN(const std::vector<MapInfo> maps, client.ListMaps(options));
    if (!flags.json) PrintMaps(maps);
    json["maps"] = Json::array();
    for (const MapInfo& map : maps) json["maps"].push_back(ToJson(map));
  } else {
    RVSM_ASSIGN_OR_RETURN(const MapInfo map, client.DescribeMap(flags.map, options));
    if (!flags.json) PrintMap(map);
    json = ToJson(map);
  }
  if (flags.json) absl::PrintF("%s\n", json.dump());
  return absl::OkStatus();
}

}  // namespace

Command InfoCommand() {
  const auto flags = std::make_shared<InfoFlags>();
  return {"info", "List the server's maps, or describe one", "rvsm info --map town --json",
          flags->With({{"--json", &flags->json, "", "Print JSON"}}, /*map_required=*/false),
          [flags] { return Info(*flags); }};
}

}  // namespace rvsm::cli
