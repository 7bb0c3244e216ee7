#include "cli/export/top_view.h"

#include "cli/export/figure.h"
#include "core/spec/names.h"
#include "core/status_macros.h"

namespace rvsm::cli {
namespace {

constexpr double kMostSquares = 5e7, kMostSquaresAcross = 65'536;
constexpr float kNoTop = -INFINITY;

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
  view.palette_ = PaletteOf(spec);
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
  const Rgb color = palette_[classes_[Slot(x, y)]];
  const float rise = x > 0 && y + 1 < size_.y() ? tops_[Slot(x - 1, y + 1)] - tops_[Slot(x, y)] : 0;
  return Mix(color, {0, 0, 0}, std::clamp(0.08 * (rise / resolution_m_ - 1), 0.0, 0.3));
}

std::vector<std::pair<std::string, Rgb>> TopView::Legend() const {
  std::array<bool, 256> shown{};
  for (size_t slot = 0; slot < tops_.size(); ++slot) shown[classes_[slot]] |= tops_[slot] != kNoTop;
  std::vector<std::pair<std::string, Rgb>> legend;
  for (size_t k = 0; k < spec_.classes.size(); ++k) {
    if (shown[k]) legend.emplace_back(LegendName(spec_, k), palette_[k]);
  }
  if (shown[kNoClass]) legend.emplace_back("no class", palette_[kNoClass]);
  return legend;
}

Image TopView::Draw() const {
  const auto color_at = [this](int x, int y) -> std::optional<Rgb> {
    const Eigen::Vector2i at = used_.min() + Eigen::Vector2i(x, y);
    if (tops_[Slot(at.x(), at.y())] == kNoTop) return std::nullopt;
    return ColorAt(at.x(), at.y());
  };
  return DrawFigure({.title = spec_.name,
                     .squares = used_.sizes().array() + 1,
                     .corner_m = resolution_m_ * (first_ + used_.min().cast<double>().array()),
                     .square_m = resolution_m_,
                     .color_at = color_at,
                     .legend = Legend()});
}

}  // namespace rvsm::cli
