#include "rvsm/map_spec.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {

absl::Status ValidateClasses(const MapSpec& spec) {
  if (spec.classes.empty() || spec.classes.size() > kMaxClasses) {
    return Invalid("a map needs 1 to ", kMaxClasses, " classes, found ", spec.classes.size());
  }
  absl::flat_hash_set<std::string> names;
  absl::flat_hash_map<uint32_t, std::string> owners;
  const auto declare = [&owners](const std::vector<uint32_t>& labels, const std::string& owner) {
    for (const uint32_t label : labels) {
      const auto [it, added] = owners.emplace(label, owner);
      if (!added) return Invalid("label ", label, " is both ", it->second, " and ", owner);
      if (owners.size() > kMaxDeclaredLabels) {
        return Invalid("a map declares at most ", kMaxDeclaredLabels, " labels");
      }
    }
    return absl::OkStatus();
  };
  for (const SemanticClass& entry : spec.classes) {
    if (entry.name.empty() || entry.name.size() > kMaxNameLength ||
        std::any_of(entry.name.begin(), entry.name.end(), absl::ascii_iscntrl)) {
      return Invalid("class name ", Quoted(entry.name), " must be 1 to ", kMaxNameLength,
                     " bytes with no control characters");
    }
    if (!names.insert(entry.name).second) {
      return Invalid("two classes are named ", Quoted(entry.name));
    }
    RVSM_RETURN_IF_ERROR(declare(entry.labels, Quoted(entry.name)));
  }
  return declare(spec.ignored_labels, "ignored");
}

absl::Status ValidateName(std::string_view kind, std::string_view name) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '_' || c == '-' || c == '.';
  };
  if (name.empty() || name.size() > kMaxNameLength || name[0] == '-' || name[0] == '.' ||
      !std::all_of(name.begin(), name.end(), allowed)) {
    return Invalid(std::string(kind), " name ", Quoted(name), " must be 1 to ", kMaxNameLength,
                   " letters, digits, '_', '-' or '.', and not start with '-' or '.'");
  }
  return absl::OkStatus();
}

absl::Status ValidateMapSpec(const MapSpec& spec) {
  RVSM_RETURN_IF_ERROR(ValidateName("map", spec.name));
  RVSM_RETURN_IF_ERROR(ValidateClasses(spec));
  if (!(spec.tile_size_m >= kMinTileSizeM && spec.tile_size_m <= kMaxTileSizeM)) {
    return Invalid("tile_size_m is ", spec.tile_size_m, "; it must be from ", kMinTileSizeM, " to ",
                   kMaxTileSizeM);
  }
  if (!(spec.min_range_m >= 0 && spec.min_range_m < spec.max_range_m &&
        spec.max_range_m <= kMaxCoordinateM)) {
    return Invalid("min_range_m is ", spec.min_range_m, " and max_range_m is ", spec.max_range_m,
                   "; they must satisfy 0 <= min < max <= ", kMaxCoordinateM);
  }
  if (!(spec.free_range_m >= 0 && spec.free_range_m <= kMaxFreeRangeTiles * spec.tile_size_m)) {
    return Invalid("free_range_m is ", spec.free_range_m, "; it must be from 0 to ",
                   kMaxFreeRangeTiles * spec.tile_size_m, " (", kMaxFreeRangeTiles, " tiles)");
  }
  return absl::OkStatus();
}

}  // namespace rvsm
