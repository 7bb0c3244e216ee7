#include "cli/export/figure.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "cli/export/lettering.h"

namespace rvsm::cli {
namespace {

constexpr int kLeastPicturePixels = 900;
constexpr Rgb kPaper = {255, 255, 255}, kInk = {32, 36, 42}, kFaintInk = {110, 116, 124};

// The largest of 1, 2 and 5 times a power of ten that is not above `most`.
double RoundLength(double most) {
  const double power = std::pow(10, std::floor(std::log10(most)));
  return power * (most >= 5 * power ? 5 : (most >= 2 * power ? 2 : 1));
}

void DrawScale(const Figure& figure, Image& image, int x, int y, int width, int zoom, int line) {
  const double pixel_m = figure.square_m / zoom,
               length_m = RoundLength(pixel_m * std::max(width / 4, 4 * line));
  const auto length = static_cast<int>(std::lround(length_m / pixel_m));
  const int thick = line / 10, text = line * 3 / 4;
  FillBox(image, x, y + line, length, thick, kInk);
  for (const int end : {x, x + length - thick})
    FillBox(image, end, y + line, thick, line / 3, kInk);
  DrawText(image, x + length + line / 3, y + line, absl::StrFormat("%g m", length_m), text, kInk);
  const Eigen::Array2d& corner = figure.corner_m;
  DrawText(image, x, y, absl::StrFormat("x right, y up, from %.1f, %.1f", corner.x(), corner.y()),
           text, kFaintInk);
}

}  // namespace

Image DrawFigure(const Figure& figure) {
  const Eigen::Array2i& squares = figure.squares;
  const int zoom = (kLeastPicturePixels + squares.maxCoeff() - 1) / squares.maxCoeff();
  const int line = std::clamp(zoom * squares.maxCoeff() / 50, 24, 80), text = line * 3 / 4;
  const int width = std::max(zoom * squares.x(), 14 * line);
  const auto& legend = figure.legend;
  const int entries = static_cast<int>(legend.size());
  const int rows = std::min(entries, std::max(zoom * squares.y() / line, 20));
  const int top = 4 * line + std::max(zoom * squares.y(), rows * line);
  int column_width = 0;
  for (const auto& [name, color] : legend)
    column_width = std::max(column_width, TextWidth(name, text) + 2 * line);

  Image image(2 * line + width + (entries + rows - 1) / rows * column_width, top + 2 * line,
              kPaper);
  DrawText(image, line, top + line / 2, figure.title, line, kInk);
  for (int y = 0; y < squares.y(); ++y) {
    for (int x = 0; x < squares.x(); ++x) {
      if (const std::optional<Rgb> color = figure.color_at(x, y))
        FillBox(image, line + zoom * x, top - zoom * (squares.y() - y), zoom, zoom, *color);
    }
  }
  for (int i = 0; i < entries; ++i) {
    const int x = 2 * line + width + i / rows * column_width,
              y = top - (i % rows + 1) * line + line / 4;
    FillBox(image, x - 1, y - 1, text + 2, text + 2, kFaintInk);
    FillBox(image, x, y, text, text, legend[i].second);
    DrawText(image, x + line + 2, y + text / 5, legend[i].first, text, kInk);
  }
  DrawScale(figure, image, line, line, width, zoom, line);
  return image;
}

std::string LegendName(const MapSpec& spec, size_t class_index) {
  const std::string& name = spec.classes[class_index].name;
  return CanDraw(name) ? name : absl::StrFormat("class %d", class_index);
}

}  // namespace rvsm::cli
