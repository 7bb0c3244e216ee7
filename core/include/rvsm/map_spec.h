// What defines a map: its name, its class table and its settings. None of it changes later.
#ifndef RVSM_MAP_SPEC_H_
#define RVSM_MAP_SPEC_H_

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"

namespace rvsm {

struct SemanticClass {
  std::string name;
  std::vector<uint32_t> labels;  // The point labels that mean this class.
  std::array<uint8_t, 3> color = {128, 128, 128};

  bool operator==(const SemanticClass&) const = default;
};

struct MapSpec {
  std::string name;
  std::vector<SemanticClass> classes;    // Answers list classes in this order.
  std::vector<uint32_t> ignored_labels;  // Expected labels that teach no class.

  // Sets every length of the model: a tile is 20 cells and 10 occupancy voxels across.
  double tile_size_m = 4;
  // Points nearer to or farther from the sensor are dropped.
  double min_range_m = 0.1;
  double max_range_m = 300;
  // Rays give evidence of free space up to this far from the sensor. Zero means 10 tiles.
  double free_range_m = 0;

  bool operator==(const MapSpec&) const = default;
};

absl::Status ValidateMapSpec(const MapSpec& spec);
absl::Status ValidateClasses(const MapSpec& spec);  // Only the class table.

// Names of maps and sources are 1 to 64 letters, digits, '_', '-' and '.', not led by '-' or '.'.
absl::Status ValidateName(std::string_view kind, std::string_view name);

// The built-in class tables, "semantic-kitti" and "nyu13", with an empty map name.
std::optional<MapSpec> PresetSpec(std::string_view preset);

}  // namespace rvsm

#endif  // RVSM_MAP_SPEC_H_
