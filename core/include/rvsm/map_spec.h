// What defines a map: its name, its class table and its settings. Only classes and a calibration
// can be added later.
#ifndef RVSM_MAP_SPEC_H_
#define RVSM_MAP_SPEC_H_

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "rvsm/body.h"
#include "rvsm/calibration.h"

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

  // Sets every length of the class model: a tile is 20 cells across.
  double tile_size_m = 4;
  // Points nearer to or farther from the sensor are dropped.
  double min_range_m = 0.1;
  double max_range_m = 300;
  // Rays give evidence of free space up to this far from the sensor. Zero means the default.
  double free_range_m = 0;
  // The resolution of occupancy and of planning, from 0.05 m. Zero means the default.
  double voxel_size_m = 0;
  // One source's rays clear what another hit only if they are stamped more than this much later.
  double clock_tolerance_s = 3;
  // Of the sources whose batches declare none.
  Body body;

  // Set by a server on the maps that were created in store format 1. Their voxels are a tenth of a
  // tile, and their default free range is 10 tiles. It plays no part in comparisons.
  bool scaled_by_tile = false;
  // Set by a map: how many of the classes, at the end, it was not created with. Probabilities and
  // class costs may leave those out. It plays no part in comparisons.
  uint32_t added_classes = 0;
  // Set by a map, after SetCalibration. It plays no part in creating one, or in comparisons.
  Calibration calibration;

  bool operator==(const MapSpec& other) const;
};

// The size that the map's voxels have: the largest that fits a tile a whole number of times and is
// at most voxel_size_m. The default is 0.2 m, but from 1/80 to 1/20 of a tile. It also stands in
// for a preset's size that does not suit the tile size or the free range.
double VoxelSizeM(const MapSpec& spec);
// The free range that the map has. The default is 40 m, but at most 400 voxels and 32 tiles.
double FreeRangeM(const MapSpec& spec);

// The colour to draw each class index in, with grey for kNoClass. Classes that were given no
// colour, and so share black or the default grey, get distinct ones.
using Palette = std::array<std::array<uint8_t, 3>, 256>;
Palette PaletteOf(const MapSpec& spec);

absl::Status ValidateMapSpec(const MapSpec& spec);
absl::Status ValidateClasses(const MapSpec& spec);  // Only the class table.
// Only that voxel_size_m suits the tile size and the free range, even if it is a preset's.
absl::Status ValidateVoxelSize(const MapSpec& spec);

// Names of maps and sources are 1 to 64 letters, digits, '_', '-' and '.', not led by '-' or '.'.
absl::Status ValidateName(std::string_view kind, std::string_view name);

// The built-in class tables, "semantic-kitti" and "nyu13", with an empty map name.
std::optional<MapSpec> PresetSpec(std::string_view preset);
// The preset that has the same classes, or null. It lives as long as the program.
const MapSpec* PresetWithClassesOf(const MapSpec& spec);

}  // namespace rvsm

#endif  // RVSM_MAP_SPEC_H_
