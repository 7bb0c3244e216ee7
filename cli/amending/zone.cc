#include "absl/strings/str_format.h"
#include "cli/queries/queried_map.h"
#include "core/spec/quoted.h"
#include "readers/text/text_file.h"
#include "server/process/json.h"

namespace rvsm::cli {
namespace {

struct ZoneFlags : QueriedMapFlags {
  std::string action, name, polygon, heights, class_name;
  std::optional<double> cost;
  bool keep_out = false, json = false;
};

absl::StatusOr<Zone> ParseZone(const ZoneFlags& flags) {
  if (std::ranges::count(
          std::array{flags.keep_out, flags.cost.has_value(), !flags.class_name.empty()}, true) != 1)
    return Invalid("give one of --keep-out, --cost and --class");
  Zone zone{.name = flags.name, .class_name = flags.class_name};
  const std::vector<double> numbers = ParseNumbers(flags.polygon).value_or(std::vector<double>());
  if (numbers.size() < 6 || numbers.size() % 2 != 0)
    return Invalid("--polygon needs X,Y for each of three or more corners, found ",
                   Quoted(flags.polygon));
  for (size_t i = 0; i < numbers.size(); i += 2) zone.polygon.emplace_back(&numbers[i]);
  if (!flags.heights.empty()) {
    RVSM_ASSIGN_OR_RETURN(const std::vector<double> range,
                          ParseList("--heights", flags.heights, 2, "Z0,Z1"));
    zone.min_z_m = range[0], zone.max_z_m = range[1];
  }
  if (flags.cost) {
    if (!(*flags.cost >= 0 && *flags.cost <= kBlockedCost &&
          *flags.cost == std::floor(*flags.cost)))
      return Invalid("--cost is a whole number from 0 to 254, found ", *flags.cost);
    zone.kind = ZoneKind::kCost, zone.cost = static_cast<uint8_t>(*flags.cost);
  }
  if (!flags.class_name.empty()) zone.kind = ZoneKind::kClass;
  return zone;
}

absl::Status ListZones(const ZoneFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, flags.Open());
  RVSM_ASSIGN_OR_RETURN(const std::vector<Zone> zones, map.Ask([](auto& source, auto&... name) {
    return absl::StatusOr<std::vector<Zone>>(source.ListZones(name...));
  }));
  if (flags.json) {
    absl::PrintF("%s\n", JsonText({{"map", map.info().spec.name}, {"zones", ToJson(zones)}}));
    return absl::OkStatus();
  }
  absl::PrintF("%-24s %-22s %-18s %s\n", "zone", "effect", "heights", "polygon");
  for (const Zone& zone : zones) {
    std::string polygon;
    for (const Eigen::Vector2d& corner : zone.polygon)
      absl::StrAppendFormat(&polygon, " %.10g,%.10g", corner.x(), corner.y());
    const bool bounded = zone.min_z_m != Zone().min_z_m || zone.max_z_m != Zone().max_z_m;
    absl::PrintF("%-24s %-22s %-18s%s\n", zone.name,
                 zone.kind == ZoneKind::kKeepOut ? "keep out"
                 : zone.kind == ZoneKind::kCost  ? absl::StrCat("cost ", zone.cost)
                                                 : "class " + zone.class_name,
                 bounded ? absl::StrCat(zone.min_z_m, " to ", zone.max_z_m) : "all", polygon);
  }
  return absl::OkStatus();
}

absl::Status RunZone(const ZoneFlags& flags) {
  const bool sets = flags.action == "set";
  if (!sets && flags.action != "remove" && flags.action != "list")
    return Invalid("the action is ", Quoted(flags.action), "; it must be set, remove or list");
  if (!sets &&
      (flags.keep_out || flags.cost || !(flags.polygon + flags.heights + flags.class_name).empty()))
    return Invalid("only `rvsm zone set` takes a polygon, heights or an effect");
  if (flags.name.empty() != (flags.action == "list"))
    return Invalid("set and remove need the zone's name, and list takes none");
  if (flags.action == "list") return ListZones(flags);
  if (!flags.file.empty())
    return Invalid("a map file cannot be changed; merge it into a map, and save that");
  RVSM_ASSIGN_OR_RETURN(const Zone zone, sets ? ParseZone(flags) : Zone());
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_RETURN_IF_ERROR(sets ? client.SetZone(flags.map, zone)
                            : client.RemoveZone(flags.map, flags.name));
  absl::PrintF("%s zone %s\n", sets ? "set" : "removed", flags.name);
  return absl::OkStatus();
}

}  // namespace

Command ZoneCommand() {
  const auto flags = std::make_shared<ZoneFlags>();
  return {"zone", "Set, remove or list the zones that keep out, set a cost or fix a class",
          "rvsm zone set works --map town --polygon 10,-2,16,-2,16,3,10,3 --keep-out",
          flags->With({
              {"action", &flags->action, "set|remove|list", "set replaces a zone of the same name",
               true},
              {"name", &flags->name, "NAME", "The zone's name"},
              {"--polygon", &flags->polygon, "X,Y,X,Y,X,Y,...", "Its corners in the map frame"},
              {"--heights", &flags->heights, "Z0,Z1", "In the map frame; all if left out"},
              {"--keep-out", &flags->keep_out, "", "It is an obstacle"},
              {"--cost", &flags->cost, "N", "Its ground has this cost, from 0 to 254"},
              {"--class", &flags->class_name, "NAME", "What is in it has this class"},
              {"--json", &flags->json, "", "List them as JSON"},
          }),
          [flags] { return RunZone(*flags); }};
}

}  // namespace rvsm::cli
