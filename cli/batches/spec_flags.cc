#include "cli/batches/spec_flags.h"

#include <cmath>

#include "core/spec/added_classes.h"

namespace rvsm::cli {
namespace {

MapSpec WithSettings(const SpecFlags& flags, MapSpec spec) {
  spec.tile_size_m = flags.tile_size_m.value_or(spec.tile_size_m);
  spec.voxel_size_m = flags.voxel_size_m.value_or(spec.voxel_size_m);
  spec.min_range_m = flags.min_range_m.value_or(spec.min_range_m);
  spec.max_range_m = flags.max_range_m.value_or(spec.max_range_m);
  spec.free_range_m = flags.free_range_m.value_or(spec.free_range_m);
  spec.clock_tolerance_s = flags.clock_tolerance_s.value_or(spec.clock_tolerance_s);
  if (flags.voxel_size_m.value_or(0) != 0) spec.scaled_by_tile = false;
  return spec;
}

}  // namespace

std::vector<Flag> SpecFlags::With(std::vector<Flag> others) {
  others.insert(others.begin(), {"--classes", &classes, "PRESET|FILE",
                                 "semantic-kitti, nyu13, or a class table as CSV or YAML"});
  others.insert(
      others.end(),
      {{"--tile-size", &tile_size_m, "METRES", "A new map's scale of classes (4; nyu13 has 2.5)"},
       {"--voxel-size", &voxel_size_m, "METRES",
        "A new map's resolution of geometry (0.2; nyu13 has 0.05)"},
       {"--min-range", &min_range_m, "METRES", "A new map drops nearer points (0.1)"},
       {"--max-range", &max_range_m, "METRES", "A new map drops farther points (300)"},
       {"--free-range", &free_range_m, "METRES",
        "A new map marks free space this far (40, or 400 voxels if less)"},
       {"--clock-tolerance", &clock_tolerance_s, "SECONDS",
        "How far the clocks of a new map's sources may differ (3)"}});
  return others;
}

absl::StatusOr<ClassTable> SpecFlags::TableFor(const Client& client, const std::string& map) const {
  const absl::StatusOr<MapInfo> existing = client.DescribeMap(map);
  if (!existing.ok() && !absl::IsNotFound(existing.status())) return existing.status();
  if (!existing.ok() && classes.empty())
    return Invalid("map ", map, " does not exist yet; give --classes to create it");
  if (existing.ok()) RVSM_RETURN_IF_ERROR(CheckAgainst(existing->spec));
  RVSM_ASSIGN_OR_RETURN(ClassTable table,
                        classes.empty() ? (ClassTable{existing->spec, LabelColors(existing->spec)})
                                        : LoadClassTable(classes));
  const MapSpec& given = table.spec;
  MapSpec spec = existing.ok() ? existing->spec : WithSettings(*this, given);
  spec.name = map, spec.added_classes = 0, spec.calibration = {};
  // A map keeps its colours, whatever those of the label pictures are.
  if (existing.ok() && HasHadClassCount(existing->spec, given.classes.size()))
    spec.classes.resize(given.classes.size());
  if (!std::ranges::equal(spec.classes, given.classes, [](const auto& a, const auto& b) {
        return a.name == b.name && a.labels == b.labels;
      }))
    spec.classes = given.classes;
  spec.ignored_labels = given.ignored_labels;
  RVSM_RETURN_IF_ERROR(ValidateMapSpec(spec));
  if (voxel_size_m && !existing.ok()) RVSM_RETURN_IF_ERROR(ValidateVoxelSize(spec));
  table.spec = std::move(spec);
  return table;
}

absl::Status SpecFlags::CheckAgainst(const MapSpec& existing) const {
  // A voxel size counts as rounded to fit a tile, and 0 as the default.
  const MapSpec wanted = WithSettings(*this, existing);
  const bool fits = ValidateVoxelSize(wanted).ok();
  const struct {
    const char* flag;
    std::optional<double> given;
    double has, wants;
  } settings[] = {{"--tile-size", tile_size_m, existing.tile_size_m, wanted.tile_size_m},
                  {"--min-range", min_range_m, existing.min_range_m, wanted.min_range_m},
                  {"--max-range", max_range_m, existing.max_range_m, wanted.max_range_m},
                  {"--voxel-size", voxel_size_m, VoxelSizeM(existing),
                   fits ? VoxelSizeM(wanted) : wanted.voxel_size_m},
                  {"--free-range", free_range_m, FreeRangeM(existing),
                   wanted.free_range_m == 0 ? FreeRangeM(wanted) : wanted.free_range_m},
                  {"--clock-tolerance", clock_tolerance_s, existing.clock_tolerance_s,
                   wanted.clock_tolerance_s}};
  for (const auto& [flag, given, has, wants] : settings) {
    if (!given || std::abs(has - wants) <= 1e-9) continue;
    return absl::AlreadyExistsError(absl::StrCat("map ", existing.name, " exists with ", flag, " ",
                                                 has, ", not ", *given,
                                                 "; leave the flag out or choose another --map"));
  }
  return absl::OkStatus();
}

}  // namespace rvsm::cli
