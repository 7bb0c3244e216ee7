#include "core/spec/palette.h"

#include <algorithm>
#include <cmath>

namespace rvsm {

// Hues a golden angle apart stay distinct for any number of classes.
std::array<uint8_t, 3> DefaultColor(size_t index) {
  const auto channel = [index](double phase) {
    return static_cast<uint8_t>(145 + 100 * std::cos(2.39996 * static_cast<double>(index) + phase));
  };
  return {channel(0), channel(2.0944), channel(4.1888)};
}

Palette PaletteOf(const MapSpec& spec) {
  const std::array<uint8_t, 3> grey = SemanticClass().color, black = {0, 0, 0};
  Palette palette;
  palette.fill(grey);
  for (size_t k = 0; k < spec.classes.size(); ++k) {
    const std::array<uint8_t, 3>& color = spec.classes[k].color;
    const bool unset = (color == grey || color == black) &&
                       (spec.classes.size() == 1 ||
                        std::ranges::count(spec.classes, color, &SemanticClass::color) > 1);
    palette[k] = unset ? DefaultColor(k) : color;
  }
  return palette;
}

}  // namespace rvsm
