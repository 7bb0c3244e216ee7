#include "absl/strings/str_format.h"
#include "cli/queries/costmap_picture.h"
#include "cli/queries/distance_flags.h"
#include "cli/queries/traversal_flags.h"
#include "core/bytes.h"
#include "files/output_file.h"
#include "readers/clouds/npy.h"
#include "readers/text/line_reader.h"
#include "rvsm/costmap_files.h"

namespace rvsm::cli {
namespace {

struct CostmapFlags : TraversalFlags {
  std::string box, from, out;
  double resolution_m = CostmapQuery().resolution_m;
  DistanceFlags distance;
};

absl::Status WritePlanarDistances(const std::filesystem::path& path, const Costmap& costmap) {
  std::string bytes = NpyHeader("<f4", {costmap.height, costmap.width, 3});
  for (size_t i = 0; i < costmap.distance_m.size(); ++i)
    AppendFixed(
        bytes, std::array{costmap.distance_m[i], costmap.gradient[i].x(), costmap.gradient[i].y()});
  return WriteFile(path, bytes);
}

absl::Status SaveCostmap(const CostmapFlags& flags) {
  std::filesystem::path out = flags.out;
  const std::string ending = ExtensionOf(out);
  if (ending != ".npy" && ending != ".png" && ending != ".yaml" && ending != ".yml" &&
      ending != ".pgm") {
    return Invalid(
        "--out must end in .png for a picture, in .yaml or .pgm for a ROS map, or in .npy for "
        "distances");
  }
  if (ending != ".npy") RVSM_RETURN_IF_ERROR(flags.distance.CheckUnused("--out NAME.npy"));
  RVSM_ASSIGN_OR_RETURN(const QueriedMap map, flags.Open());
  const MapInfo& info = map.info();
  CostmapQuery query{.resolution_m = flags.resolution_m};
  RVSM_ASSIGN_OR_RETURN(query.box, ParseBox(flags.box, info));
  if (!flags.from.empty()) {
    RVSM_ASSIGN_OR_RETURN(const auto numbers, ParseList("--from", flags.from, 3, "X,Y,Z"));
    query.from = Eigen::Vector3d(numbers.data());
  }
  RVSM_ASSIGN_OR_RETURN(query.traversal, flags.ParseTraversal(info.spec));
  if (ending == ".npy") {
    RVSM_ASSIGN_OR_RETURN(const DistanceOptions options, flags.distance.Parse(info.spec));
    query.max_distance_m = flags.distance.max_distance_m.value_or(kDefaultMaxDistanceM);
    if (!flags.distance.unknown.empty()) query.unknown = options.unknown;
  }
  RVSM_ASSIGN_OR_RETURN(const Costmap costmap, map.Ask([&](auto& source, auto&... name) {
    return source.GetCostmap(name..., query);
  }));
  if (ending == ".pgm") out.replace_extension(".yaml");
  RVSM_RETURN_IF_ERROR(ending == ".npy"   ? WritePlanarDistances(out, costmap)
                       : ending == ".png" ? WritePng(out, DrawCostmap(costmap, info.spec))
                                          : WriteRosMap(out, costmap));
  const auto blocked = std::ranges::count(costmap.cost, kBlockedCost),
             unknown = std::ranges::count(costmap.cost, kUnknownCost);
  absl::PrintF("%d x %d cells: %d free, %d blocked, %d unknown\n", costmap.width, costmap.height,
               std::ssize(costmap.cost) - blocked - unknown, blocked, unknown);
  return absl::OkStatus();
}

}  // namespace

Command CostmapCommand() {
  const auto flags = std::make_shared<CostmapFlags>();
  return {"costmap", "Write a 2D costmap as a ROS map, a picture or distances",
          "rvsm costmap --map town --box -50,-50,-5,50,50,5 --costs 'road=0,*=254' --out town.yaml",
          flags->WithTraversal(flags->distance.WithPlanar({
              {"--box", &flags->box, kBoxForm,
               "The region, and the heights of its floor; the whole map if left out"},
              {"--from", &flags->from, "X,Y,Z",
               "Where the vehicle stands; the ground is followed from there"},
              {"--resolution", &flags->resolution_m, "METRES", "The side of a cell"},
              {"--out", &flags->out, "FILE",
               "NAME.png, NAME.yaml, which also writes NAME.pgm, or NAME.npy for the distances to "
               "blocked cells",
               true},
          })),
          [flags] { return SaveCostmap(*flags); }};
}

}  // namespace rvsm::cli
