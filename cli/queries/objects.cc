#include <numbers>

#include "absl/strings/str_format.h"
#include "cli/batches/revision_flags.h"
#include "cli/queries/queried_map.h"
#include "core/spec/names.h"
#include "server/process/json.h"

namespace rvsm::cli {
namespace {

struct ObjectsFlags : QueriedMapFlags {
  std::vector<std::string> classes;
  std::string box;
  std::optional<double> gap_m;
  int min_cells = 0;
  bool json = false;
};

void PrintObjectsAsJson(const MapSpec& spec, const Objects& found) {
  const auto millimetres = [](const Eigen::Vector3d& metres) {
    return ToJson((1e3 * metres).array().round() / 1e3);
  };
  Json list = Json::array();
  for (const Object& one : found.objects) {
    list.push_back({{"class", ClassName(spec, one.class_index)},
                    {"center", millimetres(one.center)},
                    {"size", millimetres(one.size)},
                    {"yaw", std::round(one.yaw * 1e4) / 1e4},
                    {"confidence", std::round(one.confidence * 1e4) / 1e4},
                    {"last_seen", SecondsToJson(one.last_seen_ns)},
                    {"cells", one.cells}});
  }
  absl::PrintF("%s\n", JsonText({{"map", spec.name},
                                 {"objects", list},
                                 {"stale", found.freshness.pending_tiles > 0}}));
}

void PrintObjects(const MapSpec& spec, const Objects& found) {
  absl::PrintF("%-16s %12s %12s %8s %7s %7s %7s %8s %10s  %s\n", "class", "x", "y", "z", "length",
               "width", "height", "degrees", "confidence", "last seen");
  for (const Object& one : found.objects) {
    absl::PrintF("%-16s %12.2f %12.2f %8.2f %7.2f %7.2f %7.2f %8.0f %9.1f%%  %s\n",
                 ClassName(spec, one.class_index), one.center.x(), one.center.y(), one.center.z(),
                 one.size.x(), one.size.y(), one.size.z(), one.yaw * 180 / std::numbers::pi,
                 100 * one.confidence, FormatDate(one.last_seen_ns));
  }
}

absl::Status ListObjects(const ObjectsFlags& flags) {
  if (flags.gap_m && !(*flags.gap_m > 0)) return Invalid("--gap must be above 0");
  if (flags.min_cells < 0) return Invalid("--min-cells must not be negative");
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, flags.Open());
  const MapInfo& info = map.info();
  ObjectQuery query{.gap_m = flags.gap_m.value_or(0),
                    .min_cells = static_cast<uint32_t>(flags.min_cells)};
  for (const std::string& name : flags.classes) {
    RVSM_ASSIGN_OR_RETURN(query.classes.emplace_back(), ClassNamed(name, info.spec));
  }
  Objects found;
  if (!flags.box.empty() || !info.bounds.isEmpty() || !CheckWhole(info).ok()) {
    RVSM_ASSIGN_OR_RETURN(query.box, ParseBox(flags.box, info));
    RVSM_ASSIGN_OR_RETURN(found, map.Ask([&](auto& source, auto&... name) {
      return source.FindObjects(name..., query);
    }));
  }
  (flags.json ? PrintObjectsAsJson : PrintObjects)(info.spec, found);
  if (found.freshness.pending_tiles > 0) NoteStillTraining();
  return absl::OkStatus();
}

}  // namespace

Command ObjectsCommand() {
  const auto flags = std::make_shared<ObjectsFlags>();
  return {
      "objects", "List the separate things in a map, each with a box",
      "rvsm objects --map town --class car --json",
      flags->With({
          {"--class", &flags->classes, "NAME", "May be repeated; all but the ground's if left out"},
          {"--box", &flags->box, kBoxForm, "Where their centres are; the whole map if left out"},
          {"--gap", &flags->gap_m, "METRES",
           "Surfaces this near are one thing (an eighth of a tile)"},
          {"--min-cells", &flags->min_cells, "N",
           "Leave out smaller things; 0 goes by the class's typical size"},
          {"--json", &flags->json, "", "JSON in place of a table"},
      }),
      [flags] { return ListObjects(*flags); }};
}

}  // namespace rvsm::cli
