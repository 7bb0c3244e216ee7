#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/queries/queried_map.h"
#include "server/process/json.h"

namespace rvsm::cli {
namespace {

struct InfoFlags : MapFlags {
  std::string file;
  bool json = false;
};

void PrintMap(const MapInfo& info) {
  const Json json = ToJson(info);
  for (const auto& [key, value] : json.items()) {
    if (key != "classes")
      absl::PrintF("%-24s %s\n", key, value.is_string() ? value.get<std::string>() : value.dump());
  }
  if (const Calibration& own = info.spec.calibration; own != Calibration())
    absl::PrintF("\ncalibrated with temperature %.2f, doubt %.1f%% and %s confusion matrix\n",
                 own.temperature, 100 * own.doubt, own.confusion.empty() ? "no" : "a");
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

void WarnOfShards(const MapInfo& map) {
  if (const absl::Status whole = CheckWhole(map); !whole.ok())
    absl::FPrintF(stderr, "warning: %s\n", whole.message());
}

absl::Status DescribeFile(const InfoFlags& flags) {
  if (!flags.map.empty()) return Invalid("give either --map or --file, not both");
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, QueriedMap::InFile(flags.file));
  if (flags.json) absl::PrintF("%s\n", JsonText(ToJson(map.info())));
  if (!flags.json) PrintMap(map.info());
  return absl::OkStatus();
}

absl::Status Info(const InfoFlags& flags) {
  if (!flags.file.empty()) return DescribeFile(flags);
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  const CallOptions options{.timeout = absl::Seconds(30)};
  Json json;
  if (flags.map.empty()) {
    RVSM_ASSIGN_OR_RETURN(const std::vector<MapInfo> maps, client.ListMaps(options));
    if (!flags.json) PrintMaps(maps);
    if (!maps.empty()) WarnOfShards(maps.front());
    json["maps"] = Json::array();
    for (const MapInfo& map : maps) json["maps"].push_back(ToJson(map));
  } else {
    RVSM_ASSIGN_OR_RETURN(const MapInfo map, client.DescribeMap(flags.map, options));
    if (!flags.json) PrintMap(map);
    WarnOfShards(map);
    json = ToJson(map);
  }
  if (flags.json) absl::PrintF("%s\n", json.dump());
  return absl::OkStatus();
}

}  // namespace

Command InfoCommand() {
  const auto flags = std::make_shared<InfoFlags>();
  return {"info", "List the server's maps, or describe one", "rvsm info --map town --json",
          flags->With({{"--file", &flags->file, "FILE.rvsm", "Describe a map file"},
                       {"--json", &flags->json, "", "Print JSON"}},
                      /*map_required=*/false),
          [flags] { return Info(*flags); }};
}

}  // namespace rvsm::cli
