#include "cli/queries/costmap_picture.h"

#include <algorithm>
#include <set>

#include "cli/export/figure.h"

namespace rvsm::cli {
namespace {

constexpr uint32_t kMostCostmapSquaresAcross = 4096;
// What a square shows, from best to worst: a free cell's class index or kNoClass, or one of these.
constexpr int kShowsUnknown = 256, kShowsBlocked = 257;

int ShownFor(const Costmap& costmap, const MapSpec& spec, size_t cell) {
  if (costmap.cost[cell] == kBlockedCost) return kShowsBlocked;
  if (costmap.cost[cell] == kUnknownCost) return kShowsUnknown;
  return costmap.ground_class[cell] < spec.classes.size() ? costmap.ground_class[cell] : kNoClass;
}

// No class, whatever its own colour, comes out as dark as blocked or as pale as unknown.
Rgb ColorOfShown(const Palette& palette, int shown) {
  if (shown == kShowsBlocked) return {0, 0, 0};
  if (shown == kShowsUnknown) return {236, 236, 236};
  if (shown == kNoClass) return {150, 190, 160};
  return Mix(palette[shown], {170, 170, 170}, 0.55);
}

}  // namespace

Image DrawCostmap(const Costmap& costmap, const MapSpec& spec) {
  const uint32_t step =
      (std::max({costmap.width, costmap.height, 1U}) - 1) / kMostCostmapSquaresAcross + 1;
  const size_t width = std::max((costmap.width + step - 1) / step, 1U),
               height = std::max((costmap.height + step - 1) / step, 1U);
  std::vector<int> shown(width * height, costmap.cost.empty() ? kShowsUnknown : 0);
  for (size_t cell = 0; cell < costmap.cost.size(); ++cell) {
    int& worst = shown[cell / costmap.width / step * width + cell % costmap.width / step];
    worst = std::max(worst, ShownFor(costmap, spec, cell));
  }
  const Palette palette = PaletteOf(spec);
  Figure figure{
      .title = spec.name,
      .squares = {static_cast<int>(width), static_cast<int>(height)},
      .corner_m = costmap.origin.head<2>(),
      .square_m = step * costmap.resolution_m,
      .color_at = [&](int x, int y) { return ColorOfShown(palette, shown[y * width + x]); },
      .legend = {{"blocked", ColorOfShown(palette, kShowsBlocked)},
                 {"unknown", ColorOfShown(palette, kShowsUnknown)}}};
  for (const int one : std::set(shown.begin(), shown.end())) {
    if (one > kNoClass) break;
    figure.legend.emplace_back("free: " + (one == kNoClass ? "no class" : LegendName(spec, one)),
                               ColorOfShown(palette, one));
  }
  return DrawFigure(figure);
}

}  // namespace rvsm::cli
