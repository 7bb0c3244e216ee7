#include "core/spec/added_classes.h"

#include <algorithm>

#include "core/spec/quoted.h"
#include "core/status_macros.h"

namespace rvsm {

absl::StatusOr<MapSpec> WithClass(MapSpec spec, const SemanticClass& added) {
  if (const auto same = std::ranges::find(spec.classes, added.name, &SemanticClass::name);
      same != spec.classes.end()) {
    if (std::ranges::is_permutation(same->labels, added.labels)) return spec;
    return absl::AlreadyExistsError("the map has a class " + Quoted(added.name) +
                                    " with other labels; a class cannot be changed");
  }
  // A preset's voxel size may give way to the default, but only while the classes are the preset's.
  if (!ValidateVoxelSize(spec).ok()) spec.voxel_size_m = 0;
  std::vector<uint32_t> labels = added.labels;
  std::ranges::sort(labels);
  std::erase_if(spec.ignored_labels,
                [&labels](uint32_t label) { return std::ranges::binary_search(labels, label); });
  spec.classes.push_back(added);
  ++spec.added_classes;
  RVSM_RETURN_IF_ERROR(ValidateClasses(spec));
  return spec;
}

bool HasOnlyGrown(const MapSpec& earlier, const MapSpec& now) {
  if (!HasHadClassCount(now, earlier.classes.size())) return false;
  absl::StatusOr<MapSpec> grown = earlier;
  for (size_t k = earlier.classes.size(); grown.ok() && k < now.classes.size(); ++k)
    grown = WithClass(*std::move(grown), now.classes[k]);
  return grown.ok() && *grown == now && grown->scaled_by_tile == now.scaled_by_tile;
}

}  // namespace rvsm
