#include "rvsm/map_spec.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "core/calibration/calibrated.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr double kDefaultVoxelSizeM = 0.2, kLeastDefaultVoxels = 20, kFormat1Voxels = 10;
constexpr double kDefaultFreeRangeM = 40, kMostDefaultFreeVoxels = 400, kFormat1FreeTiles = 10;
constexpr double kRounding = 1e-6;

absl::Status ValidateFreeRange(const MapSpec& spec, double voxel_size_m) {
  const double farthest =
      std::min(kMaxFreeRangeTiles * spec.tile_size_m, kMaxFreeRangeVoxels * voxel_size_m);
  if (spec.free_range_m >= 0 && spec.free_range_m <= farthest * (1 + kRounding))
    return absl::OkStatus();
  return Invalid("free_range_m is ", spec.free_range_m, "; it must be from 0 to ", farthest,
                 " (at most ", kMaxFreeRangeTiles, " tiles and ", kMaxFreeRangeVoxels, " voxels)");
}

double GivenVoxelSizeM(const MapSpec& spec) {
  return spec.tile_size_m / std::ceil(spec.tile_size_m / spec.voxel_size_m - 1e-3);
}

// A program may take a preset and change its tile size or free range, unaware of its voxel size.
bool TakesDefaultVoxels(const MapSpec& spec) {
  if (spec.voxel_size_m == 0) return true;
  if (ValidateVoxelSize(spec).ok()) return false;
  const MapSpec* preset = PresetWithClassesOf(spec);
  return preset != nullptr && preset->voxel_size_m == spec.voxel_size_m;
}

absl::Status ValidateGeometry(const MapSpec& spec) {
  RVSM_RETURN_IF_ERROR(TakesDefaultVoxels(spec) ? ValidateFreeRange(spec, VoxelSizeM(spec))
                                                : ValidateVoxelSize(spec));
  if (!(spec.clock_tolerance_s >= 0 && spec.clock_tolerance_s <= kMaxClockToleranceS)) {
    return Invalid("clock_tolerance_s is ", spec.clock_tolerance_s, "; it must be from 0 to ",
                   kMaxClockToleranceS);
  }
  return ValidateBody(spec.body);
}

}  // namespace

bool MapSpec::operator==(const MapSpec& other) const {
  const auto settings = [](const MapSpec& s) {
    return std::tie(s.name, s.classes, s.ignored_labels, s.tile_size_m, s.min_range_m,
                    s.max_range_m, s.free_range_m, s.voxel_size_m, s.clock_tolerance_s, s.body);
  };
  return settings(*this) == settings(other);
}

double VoxelSizeM(const MapSpec& spec) {
  if (spec.scaled_by_tile) return spec.tile_size_m / kFormat1Voxels;
  if (!TakesDefaultVoxels(spec)) return GivenVoxelSizeM(spec);
  // A long free range needs voxels that are large enough for it.
  const double size_m = std::max(kDefaultVoxelSizeM, spec.free_range_m / kMaxFreeRangeVoxels);
  const double fitting = std::floor(spec.tile_size_m / size_m + 1e-3);
  return spec.tile_size_m / std::clamp<double>(fitting, kLeastDefaultVoxels, kMaxVoxelsPerTile);
}

double FreeRangeM(const MapSpec& spec) {
  if (spec.free_range_m > 0) return spec.free_range_m;
  if (spec.scaled_by_tile) return kFormat1FreeTiles * spec.tile_size_m;
  return std::min({kDefaultFreeRangeM, kMostDefaultFreeVoxels * VoxelSizeM(spec),
                   kMaxFreeRangeTiles * spec.tile_size_m});
}

absl::Status ValidateVoxelSize(const MapSpec& spec) {
  if (spec.voxel_size_m == 0) return absl::OkStatus();
  const double least = std::max(spec.tile_size_m / kMaxVoxelsPerTile,
                                std::min(kMinVoxelSizeM, spec.tile_size_m / kLeastDefaultVoxels));
  const double most = spec.tile_size_m / kMinVoxelsPerTile;
  if (!(spec.voxel_size_m >= least * (1 - kRounding) &&
        spec.voxel_size_m <= most * (1 + kRounding))) {
    return Invalid("voxel_size_m is ", spec.voxel_size_m, "; with tiles of ", spec.tile_size_m,
                   " m it must be from ", least, " to ", most, " (a tile is ", kMinVoxelsPerTile,
                   " to ", kMaxVoxelsPerTile, " voxels across)");
  }
  return ValidateFreeRange(spec, GivenVoxelSizeM(spec));
}

const MapSpec* PresetWithClassesOf(const MapSpec& spec) {
  static const auto* const presets =
      new std::array{PresetSpec("semantic-kitti"), PresetSpec("nyu13")};
  for (const std::optional<MapSpec>& preset : *presets) {
    if (preset && preset->classes == spec.classes) return &*preset;
  }
  return nullptr;
}

absl::Status ValidateBody(const Body& body) {
  if (body.size() > kMaxBodyBoxes)
    return Invalid("a body has at most ", kMaxBodyBoxes, " boxes, found ", body.size());
  for (size_t i = 0; i < body.size(); ++i) {
    for (int axis = 0; axis < 3; ++axis) {
      const double min = body[i].min[axis], max = body[i].max[axis];
      if (min >= -kMaxBodyReachM && min <= max && max <= kMaxBodyReachM) continue;
      return Invalid("box ", i + 1, " of the body runs from ", min, " to ", max, " in ",
                     std::string(1, "xyz"[axis]), "; it must satisfy ", -kMaxBodyReachM,
                     " <= min <= max <= ", kMaxBodyReachM, ", in metres from the sensor");
    }
  }
  return absl::OkStatus();
}

absl::Status ValidateClasses(const MapSpec& spec) {
  if (spec.classes.empty() || spec.classes.size() > kMaxClasses) {
    return Invalid("a map needs 1 to ", kMaxClasses, " classes, found ", spec.classes.size());
  }
  if (spec.added_classes >= spec.classes.size())
    return Invalid("added_classes is ", spec.added_classes, ", but there are only ",
                   spec.classes.size(), " classes");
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
  RVSM_RETURN_IF_ERROR(ValidateCalibration(spec.calibration, spec.classes.size()));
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
  return ValidateGeometry(spec);
}

}  // namespace rvsm
