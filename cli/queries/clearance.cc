#include <cmath>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_format.h"
#include "cli/csv.h"
#include "cli/queries/distance_flags.h"
#include "cli/queries/queried_map.h"
#include "core/spec/names.h"
#include "readers/clouds/npy.h"

namespace rvsm::cli {
namespace {

struct ClearanceFlags : QueriedMapFlags {
  std::string through, spheres;
  std::optional<double> radius_m;
  DistanceFlags distance;
  bool require_clear = false;
};

struct NumberedTrajectories {
  std::vector<double> numbers;
  std::vector<Trajectory> trajectories;
};

absl::StatusOr<NumberedTrajectories> ReadTrajectories(const ClearanceFlags& flags) {
  if (flags.through.empty() == flags.spheres.empty() ||
      flags.through.empty() == flags.radius_m.has_value())
    return Invalid("give either --through and --radius, or --spheres");
  NumberedTrajectories read;
  if (flags.radius_m) {
    RVSM_ASSIGN_OR_RETURN(const auto waypoints, ParseWaypoints(flags.through));
    read = {{0}, {Trajectory()}};
    for (const Eigen::Vector3d& at : waypoints)
      read.trajectories[0].push_back({at, *flags.radius_m});
    return read;
  }
  RVSM_ASSIGN_OR_RETURN(const NpyTable table,
                        NpyTable::Open(flags.spheres, {"trajectory", "x", "y", "z", "radius"}));
  absl::flat_hash_set<double> seen;
  for (size_t i = 0; i < table.rows(); ++i) {
    if (const double number = table.At(i, 0); i == 0 || number != read.numbers.back()) {
      if (!std::isfinite(number) || !seen.insert(number).second) {
        return Invalid(flags.spheres, " row ", i, ": trajectory ", number,
                       " needs a finite number, and its rows must follow one another");
      }
      read.numbers.push_back(number), read.trajectories.emplace_back();
    }
    read.trajectories.back().push_back(
        {{table.At(i, 1), table.At(i, 2), table.At(i, 3)}, table.At(i, 4)});
  }
  if (table.rows() == 0) return Invalid(flags.spheres, " has no spheres");
  return read;
}

absl::Status PrintClearances(const ClearanceFlags& flags, bool& all_clear) {
  RVSM_ASSIGN_OR_RETURN(const NumberedTrajectories read, ReadTrajectories(flags));
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, flags.Open());
  const MapInfo& info = map.info();
  RVSM_ASSIGN_OR_RETURN(const DistanceOptions options, flags.distance.Parse(info.spec));
  RVSM_ASSIGN_OR_RETURN(const Clearances found, map.Ask([&](auto& source, auto&... name) {
    return source.CheckTrajectories(name..., read.trajectories, options);
  }));
  absl::PrintF("trajectory,clear,clearance_m,x,y,z,index,class,touches_unknown\n");
  all_clear = true;
  for (size_t t = 0; t < read.numbers.size(); ++t) {
    const Eigen::Vector3d& at = found.position[t];
    const float gap_m = found.clearance_m[t];
    absl::PrintF("%.15g,%s,%s,%.3f,%.3f,%.3f,%.3f,%s,%s\n", read.numbers[t],
                 found.clear(t) ? "true" : "false",
                 std::isnan(gap_m) ? "" : absl::StrFormat("%.3f", gap_m), at.x(), at.y(), at.z(),
                 found.index[t], CsvField(ClassName(info.spec, found.surface_class[t])),
                 found.touches_unknown[t] != 0 ? "true" : "false");
    all_clear &= found.clear(t);
  }
  return absl::OkStatus();
}

}  // namespace

Command ClearanceCommand() {
  const auto flags = std::make_shared<ClearanceFlags>();
  const auto clear = std::make_shared<bool>(false);
  return {.name = "clearance",
          .summary = "Print, as CSV, how near moving spheres come to obstacles",
          .example = "rvsm clearance --map town --through '5,0,-0.7 20,0,-0.7' --radius 0.5",
          .flags = flags->With(flags->distance.With({
              {"--through", &flags->through, "'X,Y,Z ...'", "The centres of one trajectory"},
              {"--radius", &flags->radius_m, "METRES", "Of that trajectory's sphere"},
              {"--spheres", &flags->spheres, "IN.npy",
               "Many trajectories, as N x 5: a trajectory's number, x, y, z and the radius"},
              {"--require-clear", &flags->require_clear, "", "Exit with 3 unless all are clear"},
          })),
          .run = [flags, clear] { return PrintClearances(*flags, *clear); },
          .exit_code = [flags,
                        clear] { return flags->require_clear && !*clear ? kNotClearExitCode : 0; }};
}

}  // namespace rvsm::cli
