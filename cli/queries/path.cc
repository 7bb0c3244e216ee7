#include "absl/strings/str_format.h"
#include "cli/queries/traversal_flags.h"
#include "server/process/json.h"

namespace rvsm::cli {
namespace {

struct PathFlags : TraversalFlags {
  std::string through;
  double radius_m = 0, max_clearance_m = PathQuery().max_clearance_m;
  bool json = false, require_clear = false;
};

void PrintPathJson(const MapSpec& spec, const PathCheck& check) {
  const auto place = [](const std::optional<PathCheck::Place>& at) {
    if (!at) return Json();
    return Json{{"distance_m", at->distance_m},
                {"position", {at->position.x(), at->position.y(), at->position.z()}}};
  };
  Json json = {{"clear", check.clear()},
               {"first_blocked", place(check.first_blocked)},
               {"first_unknown", place(check.first_unknown)},
               {"clearance_m", check.clearance_m},
               {"length_m", check.length_m},
               {"class_lengths_m", Json::object()}};
  for (size_t k = 0; k < check.class_lengths_m.size(); ++k) {
    if (check.class_lengths_m[k] > 0)
      json["class_lengths_m"][spec.classes[k].name] = check.class_lengths_m[k];
  }
  absl::PrintF("%s\n", json.dump());
}

void PrintPath(const MapSpec& spec, const PathCheck& check) {
  const auto place = [](const char* what, const std::optional<PathCheck::Place>& at) {
    if (!at) return;
    absl::PrintF("%s after %.2f m, at %.2f,%.2f,%.2f\n", what, at->distance_m, at->position.x(),
                 at->position.y(), at->position.z());
  };
  if (check.clear()) absl::PrintF("clear\n");
  place("blocked", check.first_blocked);
  place("unknown", check.first_unknown);
  absl::PrintF("length %.2f m, clearance %.2f m\n", check.length_m, check.clearance_m);
  for (size_t k = 0; k < check.class_lengths_m.size(); ++k) {
    if (check.class_lengths_m[k] > 0)
      absl::PrintF("  %.2f m on %s\n", check.class_lengths_m[k], spec.classes[k].name);
  }
}

absl::Status Path(const PathFlags& flags, bool& clear) {
  PathQuery query{{}, flags.radius_m, flags.max_clearance_m};
  RVSM_ASSIGN_OR_RETURN(query.waypoints, ParseWaypoints(flags.through));
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, flags.Open());
  const MapInfo& info = map.info();
  RVSM_ASSIGN_OR_RETURN(query.traversal, flags.ParseTraversal(info.spec));
  RVSM_ASSIGN_OR_RETURN(const PathCheck check, map.Ask([&](auto& source, auto&... name) {
    return source.CheckPath(name..., query);
  }));
  flags.json ? PrintPathJson(info.spec, check) : PrintPath(info.spec, check);
  clear = check.clear();
  return absl::OkStatus();
}

}  // namespace

Command PathCommand() {
  const auto flags = std::make_shared<PathFlags>();
  const auto clear = std::make_shared<bool>(false);
  return {.name = "path",
          .summary = "Check whether a ground vehicle can follow a path",
          .example = "rvsm path --map town --through '0,0,-1.7 20,0,-1.7 25,5,-1.7' --radius 1",
          .flags = flags->WithTraversal({
              {"--through", &flags->through, "'X,Y,Z ...'",
               "The waypoints, between the ground and the vehicle's top", true},
              {"--radius", &flags->radius_m, "METRES", "The vehicle's", true},
              {"--max-clearance", &flags->max_clearance_m, "METRES",
               "How far beyond the radius to look"},
              {"--json", &flags->json, "", "Print JSON"},
              {"--require-clear", &flags->require_clear, "",
               "Exit with 3 if the path is blocked or unknown"},
          }),
          .run = [flags, clear] { return Path(*flags, *clear); },
          .exit_code = [flags,
                        clear] { return flags->require_clear && !*clear ? kNotClearExitCode : 0; }};
}

}  // namespace rvsm::cli
