#include "cli/export/top_view.h"

#include "absl/strings/str_format.h"
#include "cli/export/lettering.h"
#include "core/spec/names.h"
#include "core/status_macros.h"

namespace rvsm::cli {
namespace {

constexpr double kMostSquares = 5e7, kMostSquaresAcross = 65'536;
constexpr int kLeastPicturePixels = 900;
constexpr Rgb kPaper = {255, 255, 255}, kInk = {32, 36, 42}, kFaintInk = {110, 116, 124};
constexpr float kNoTop = -INFINITY;

// The largest of 1, 2 and 5 times a power of ten that is not above `most`.
double RoundLength(double most) {
  const double power = std::pow(10, std::floor(std::log10(most)));
  return power * (most >= 5 * power ? 5 : (most >= 2 * power ? 2 : 1));
}

}  // namespace

absl::StatusOr<TopView> TopView::Over(const Eigen::AlignedBox3d& box, double resolution_m,
                                      MapSpec spec) {
  TopView view;
  view.first_ = (box.min().head<2>() / resolution_m).array().floor();
  const Eigen::Array2d size =
      (box.max().head<2>() / resolution_m).array().floor() - view.first_ + 1;
  if (size.prod() > kMostSquares || size.maxCoeff() > kMostSquaresAcross)
    return Invalid("the picture would be ", size.x(), " x ", size.y(),
                   " pixels; the limit is 50000000, and 65536 across. Give a coarser --resolution "
                   "or a smaller --box");
  view.spec_ = std::move(spec), view.resolution_m_ = resolution_m, view.floor_m_ = box.min().z();
  view.size_ = size.cast<int>();
  view.tops_.assign(view.size_.prod(), kNoTop);
  view.classes_.assign(view.size_.prod(), kNoClass);
  return view;
}

absl::Status TopView::Add(const SurfaceChunk& chunk) {
  for (size_t i = 0; i < chunk.points.size(); ++i) {
    const Eigen::Vector3d& point = chunk.points[i];
    const Eigen::Array2i at = ((point.head<2>() / resolution_m_).array().floor() - first_)
                                  .cast<int>()
                                  .max(0)
                                  .min(size_ - 1);
    const size_t slot = Slot(at.x(), at.y());
    const auto top = static_cast<float>(point.z() - floor_m_);
    if (top > tops_[slot]) tops_[slot] = top, classes_[slot] = chunk.answers.best_class[i];
    used_.extend(at.matrix());
  }
  return absl::OkStatus();
}

// Darker beside something taller to its upper left, so that heights show.
Rgb TopView::ColorAt(int x, int y) const {
  const Rgb color = ClassColor(spec_, classes_[Slot(x, y)]);
  const float rise = x > 0 && y + 1 < size_.y() ? tops_[Slot(x - 1, y + 1)] - tops_[Slot(x, y)] : 0;
  return Mix(color, {0, 0, 0}, std::clamp(0.08 * (rise / resolution_m_ - 1), 0.0, 0.3));
}

std::vector<std::pair<std::string, Rgb>> TopView::Legend() const {
  std::array<bool, 256> shown{};
  for (size_t slot = 0; slot < tops_.size(); ++slot) shown[classes_[slot]] |= tops_[slot] != kNoTop;
  std::vector<std::pair<std::string, Rgb>> legend;
  for (size_t k = 0; k < spec_.classes.size(); ++k) {
    const SemanticClass& one = spec_.classes[k];
    if (shown[k])
      legend.emplace_back(CanDraw(one.name) ? one.name : absl::StrCat("class ", k), one.color);
  }
  if (shown[kNoClass]) legend.emplace_back("no class", ClassColor(spec_, kNoClass));
  return legend;
}

void TopView::DrawScale(Image& image, int x, int y, int width, int zoom, int line) const {
  const double pixel_m = resolution_m_ / zoom,
               length_m = RoundLength(pixel_m * std::max(width / 4, 4 * line));
  const auto length = static_cast<int>(std::lround(length_m / pixel_m));
  const int thick = line / 10, text = line * 3 / 4;
  FillBox(image, x, y + line, length, thick, kInk);
  for (const int end : {x, x + length - thick})
    FillBox(image, end, y + line, thick, line / 3, kInk);
  DrawText(image, x + length + line / 3, y + line, absl::StrFormat("%g m", length_m), text, kInk);
  const Eigen::Array2d corner = resolution_m_ * (first_ + used_.min().cast<double>().array());
  DrawText(image, x, y, absl::StrFormat("x right, y up, from %.1f, %.1f", corner.x(), corner.y()),
           text, kFaintInk);
}

Image TopView::Draw() const {
  const Eigen::Array2i squares = used_.sizes().array() + 1;
  const int zoom = (kLeastPicturePixels + squares.maxCoeff() - 1) / squares.maxCoeff();
  const int line = std::clamp(zoom * squares.maxCoeff() / 50, 24, 80), text = line * 3 / 4;
  const int width = std::max(zoom * squares.x(), 14 * line);
  const auto legend = Legend();
  const int entries = static_cast<int>(legend.size());
  const int rows = std::min(entries, std::max(zoom * squares.y() / line, 20));
  const int top = 4 * line + std::max(zoom * squares.y(), rows * line);
  int column_width = 0;
  for (const auto& [name, color] : legend)
    column_width = std::max(column_width, TextWidth(name, text) + 2 * line);

  Image image(2 * line + width + (entries + rows - 1) / rows * column_width, top + 2 * line,
              kPaper);
  DrawText(image, line, top + line / 2, spec_.name, line, kInk);
  for (int y = 0; y < squares.y(); ++y) {
    for (int x = 0; x < squares.x(); ++x) {
      const Eigen::Vector2i at = used_.min() + Eigen::Vector2i(x, y);
      if (tops_[Slot(at.x(), at.y())] != kNoTop)
        FillBox(image, line + zoom * x, top - zoom * (squares.y() - y), zoom, zoom,
                ColorAt(at.x(), at.y()));
    }
  }
  for (int i = 0; i < entries; ++i) {
    const int x = 2 * line + width + i / rows * column_width,
              y = top - (i % rows + 1) * line + line / 4;
    FillBox(image, x - 1, y - 1, text + 2, text + 2, kFaintInk);
    FillBox(image, x, y, text, text, legend[i].second);
    DrawText(image, x + line + 2, y + text / 5, legend[i].first, text, kInk);
  }
  DrawScale(image, line, line, width, zoom, line);
  return image;
}

}  // namespace rvsm::cli
