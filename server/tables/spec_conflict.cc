#include "server/tables/spec_conflict.h"

#include <cmath>

#include "absl/strings/str_cat.h"

namespace rvsm {

MapSpec WithoutPresetGeometry(MapSpec spec) {
  if (const MapSpec* preset = PresetWithClassesOf(spec)) {
    if (spec.voxel_size_m == preset->voxel_size_m) spec.voxel_size_m = 0;
    if (spec.body == preset->body) spec.body.clear();
  }
  return spec;
}

std::string SpecConflict(const MapSpec& existing, const MapSpec& wanted) {
  if (existing.classes != wanted.classes || existing.ignored_labels != wanted.ignored_labels)
    return "a different class table";
  if (existing.tile_size_m != wanted.tile_size_m || existing.min_range_m != wanted.min_range_m ||
      existing.max_range_m != wanted.max_range_m ||
      (existing.free_range_m != wanted.free_range_m &&
       FreeRangeM(existing) != wanted.free_range_m)) {
    return absl::StrCat("different settings (tile size ", existing.tile_size_m, " m, ranges ",
                        existing.min_range_m, " to ", existing.max_range_m, " m, free range ",
                        existing.free_range_m, " m)");
  }
  const MapSpec chosen = WithoutPresetGeometry(wanted);
  if (chosen.voxel_size_m != 0 && std::abs(VoxelSizeM(chosen) - VoxelSizeM(existing)) > 1e-9)
    return absl::StrCat("voxels of ", VoxelSizeM(existing), " m, not ", chosen.voxel_size_m, " m");
  if (chosen.clock_tolerance_s != MapSpec().clock_tolerance_s &&
      chosen.clock_tolerance_s != existing.clock_tolerance_s) {
    return absl::StrCat("a clock tolerance of ", existing.clock_tolerance_s, " s, not ",
                        chosen.clock_tolerance_s, " s");
  }
  if (!chosen.body.empty() && chosen.body != existing.body) return "a different body";
  return "";
}

}  // namespace rvsm
