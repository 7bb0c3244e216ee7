// A lattice of coloured squares seen from above, with a title, a legend and a scale bar.
#ifndef RVSM_CLI_EXPORT_FIGURE_H_
#define RVSM_CLI_EXPORT_FIGURE_H_

#include <Eigen/Core>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "files/image.h"
#include "rvsm/map_spec.h"

namespace rvsm::cli {

struct Figure {
  std::string title;
  Eigen::Array2i squares;   // Along x and y, at least one.
  Eigen::Array2d corner_m;  // The lowest of square 0, 0, in the map frame.
  double square_m = 0;
  std::function<std::optional<Rgb>(int x, int y)> color_at;  // None leaves the paper white.
  std::vector<std::pair<std::string, Rgb>> legend;           // At least one entry.
};

// The squares take a whole number of pixels each, and at least 900 along the longer side.
Image DrawFigure(const Figure& figure);

// The class's name, or its index if the font lacks its letters.
std::string LegendName(const MapSpec& spec, size_t class_index);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_EXPORT_FIGURE_H_
