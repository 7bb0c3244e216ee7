#include "rvsm/costmap_files.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "core/status_macros.h"
#include "files/image.h"
#include "files/output_file.h"

namespace rvsm {
namespace {

uint8_t TrinaryShade(uint8_t cost) {
  if (cost == kUnknownCost) return 205;
  return cost == kBlockedCost ? 0 : 254;
}

// In raw mode a pixel is the occupancy in percent, and 255 is unknown.
uint8_t RawShade(uint8_t cost) {
  if (cost == kUnknownCost) return 255;
  return cost == kBlockedCost ? 100 : (cost * 99 + 252) / 253;
}

}  // namespace

absl::Status WriteRosMap(const std::filesystem::path& yaml, const Costmap& costmap) {
  const std::filesystem::path image = std::filesystem::path(yaml).replace_extension(".pgm");
  if (image == yaml) return Invalid(yaml.string(), " would be both the YAML file and its image");
  const bool graded = std::ranges::any_of(
      costmap.cost, [](uint8_t cost) { return cost > 0 && cost < kBlockedCost; });
  std::string pgm = absl::StrCat("P5\n", costmap.width, " ", costmap.height, "\n255\n");
  for (size_t row = costmap.height; row-- > 0;) {
    for (const uint8_t cost : std::span(costmap.cost).subspan(row * costmap.width, costmap.width)) {
      pgm.push_back(static_cast<char>(graded ? RawShade(cost) : TrinaryShade(cost)));
    }
  }
  RVSM_RETURN_IF_ERROR(WriteFile(image, pgm));
  return WriteFile(
      yaml, absl::StrFormat("image: \"%s\"\nmode: %s\nresolution: %.9f\norigin: [%.6f, %.6f, 0.0]\n"
                            "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
                            absl::StrReplaceAll(image.filename().string(),
                                                {{"\\", "\\\\"}, {"\"", "\\\""}, {"\n", "\\n"}}),
                            graded ? "raw" : "trinary", costmap.resolution_m, costmap.origin.x(),
                            costmap.origin.y()));
}

absl::Status WriteCostmapPng(const std::filesystem::path& path, const Costmap& costmap,
                             const MapSpec& spec, std::span<const Eigen::Vector3d> route) {
  Image image(costmap.width, costmap.height, {255, 255, 255});
  const Palette palette = PaletteOf(spec);
  for (size_t i = 0; i < costmap.cost.size(); ++i) {
    if (costmap.cost[i] == kUnknownCost) continue;
    const uint8_t ground = costmap.ground_class[i];
    const Rgb color = ground < spec.classes.size() ? palette[ground] : Rgb{190, 190, 190};
    image.At(i % costmap.width, i / costmap.width) = costmap.cost[i] == kBlockedCost
                                                         ? Mix(color, {0, 0, 0}, 0.7)
                                                         : Mix(color, {255, 255, 255}, 0.25);
  }
  const Eigen::Array2d size(costmap.width, costmap.height);
  for (size_t i = 1; i < route.size(); ++i) {
    const Eigen::Array2d from = (route[i - 1] - costmap.origin).head<2>() / costmap.resolution_m;
    const Eigen::Array2d to = (route[i] - costmap.origin).head<2>() / costmap.resolution_m;
    const int steps = 1 + static_cast<int>(std::min(1e6, (to - from).abs().sum()));
    for (int step = 0; step <= steps; ++step) {
      const Eigen::Array2d at = from + (to - from) * step / steps;
      if ((at >= 0).all() && (at < size).all())
        image.At(static_cast<size_t>(at.x()), static_cast<size_t>(at.y())) = {230, 0, 0};
    }
  }
  return WritePng(path, image);
}

}  // namespace rvsm
