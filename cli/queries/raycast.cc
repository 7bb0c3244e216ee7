#include <cmath>

#include "absl/strings/str_format.h"
#include "cli/csv.h"
#include "cli/queries/queried_map.h"
#include "core/spec/names.h"
#include "readers/clouds/npy.h"
#include "rvsm/limits.h"

namespace rvsm::cli {
namespace {

struct RaycastFlags : QueriedMapFlags {
  std::string ray, rays;
  double range_m = 100;
};

absl::StatusOr<std::vector<Ray>> ReadRays(const RaycastFlags& flags) {
  if (flags.ray.empty() == flags.rays.empty()) return Invalid("give either --ray or --rays");
  if (flags.rays.empty()) {
    RVSM_ASSIGN_OR_RETURN(const auto numbers, ParseList("--ray", flags.ray, 6, "X,Y,Z,DX,DY,DZ"));
    return std::vector<Ray>{{Eigen::Vector3d(numbers.data()), Eigen::Vector3d(&numbers[3])}};
  }
  RVSM_ASSIGN_OR_RETURN(const NpyTable table,
                        NpyTable::Open(flags.rays, {"x", "y", "z", "dx", "dy", "dz"}));
  std::vector<Ray> rays;
  for (size_t i = 0; i < table.rows(); ++i) {
    rays.push_back({{table.At(i, 0), table.At(i, 1), table.At(i, 2)},
                    {table.At(i, 3), table.At(i, 4), table.At(i, 5)}});
  }
  return rays;
}

absl::Status Raycast(const RaycastFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<Ray> rays, ReadRays(flags));
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, flags.Open());
  const MapInfo& info = map.info();
  const auto metres = [](float distance) {
    return std::isinf(distance) ? "" : absl::StrFormat("%.3f", distance);
  };
  for (size_t first = 0; first < rays.size(); first += kMaxRays) {
    const auto some = std::span(rays).subspan(first, std::min(kMaxRays, rays.size() - first));
    RVSM_ASSIGN_OR_RETURN(const RayHits hits, map.Ask([&](auto& source, auto&... name) {
      return source.CastRays(name..., some, flags.range_m);
    }));
    if (first == 0) absl::PrintF("hit_distance_m,class,unknown_distance_m\n");
    for (size_t i = 0; i < some.size(); ++i) {
      absl::PrintF("%s,%s,%s\n", metres(hits.hit_distance_m[i]),
                   CsvField(ClassName(info.spec, hits.hit_class[i])),
                   metres(hits.unknown_distance_m[i]));
    }
  }
  return absl::OkStatus();
}

}  // namespace

Command RaycastCommand() {
  const auto flags = std::make_shared<RaycastFlags>();
  return {"raycast", "Print, as CSV, what rays hit and where they first cross unknown space",
          "rvsm raycast --map town --ray 0,0,0,0,1,0",
          flags->With({
              {"--ray", &flags->ray, "X,Y,Z,DX,DY,DZ", "One origin and direction"},
              {"--rays", &flags->rays, "IN.npy", "N x 6 of them"},
              {"--range", &flags->range_m, "METRES", "How far to follow each"},
          }),
          [flags] { return Raycast(*flags); }};
}

}  // namespace rvsm::cli
