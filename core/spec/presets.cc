#include "rvsm/map_spec.h"

#include "core/spec/kitti_car.h"

namespace rvsm {
namespace {

// The 19 evaluation classes of SemanticKITTI (Behley et al. 2019), moving and still merged.
MapSpec SemanticKitti() {
  MapSpec spec;
  spec.classes = {
      {"car", {10, 252}, {100, 150, 245}},
      {"bicycle", {11}, {100, 230, 245}},
      {"motorcycle", {15}, {30, 60, 150}},
      {"truck", {18, 258}, {80, 30, 180}},
      {"other-vehicle", {20, 13, 16, 256, 257, 259}, {0, 0, 255}},
      {"person", {30, 254}, {255, 30, 30}},
      {"bicyclist", {31, 253}, {255, 40, 200}},
      {"motorcyclist", {32, 255}, {150, 30, 90}},
      {"road", {40, 60}, {255, 0, 255}},
      {"parking", {44}, {255, 150, 255}},
      {"sidewalk", {48}, {75, 0, 75}},
      {"other-ground", {49}, {175, 0, 75}},
      {"building", {50}, {255, 200, 0}},
      {"fence", {51}, {255, 120, 50}},
      {"vegetation", {70}, {0, 175, 0}},
      {"trunk", {71}, {135, 60, 0}},
      {"terrain", {72}, {150, 240, 80}},
      {"pole", {80}, {255, 240, 150}},
      {"traffic-sign", {81}, {255, 0, 0}},
  };
  spec.ignored_labels = {0, 1, 52, 99};  // Unlabelled, outlier, other structure, other object.
  spec.body = KittiCar();
  return spec;
}

// The 13 classes commonly used with NYU Depth V2 (Silberman et al. 2012), at indoor scale.
MapSpec Nyu13() {
  MapSpec spec;
  spec.classes = {
      {"bed", {1}, {0, 0, 255}},         {"books", {2}, {232, 88, 47}},
      {"ceiling", {3}, {0, 217, 0}},     {"chair", {4}, {148, 0, 240}},
      {"floor", {5}, {222, 241, 23}},    {"furniture", {6}, {255, 205, 205}},
      {"objects", {7}, {0, 223, 228}},   {"painting", {8}, {106, 135, 204}},
      {"sofa", {9}, {116, 28, 41}},      {"table", {10}, {240, 35, 235}},
      {"tv", {11}, {0, 166, 156}},       {"wall", {12}, {249, 139, 0}},
      {"window", {13}, {225, 228, 194}},
  };
  spec.ignored_labels = {0};
  spec.tile_size_m = 2.5;
  spec.voxel_size_m = 0.05;
  return spec;
}

}  // namespace

std::optional<MapSpec> PresetSpec(std::string_view preset) {
  if (preset == "semantic-kitti") return SemanticKitti();
  if (preset == "nyu13") return Nyu13();
  return std::nullopt;
}

}  // namespace rvsm
