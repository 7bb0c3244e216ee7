#include "core/camera/occlusion.h"

#include <Eigen/Geometry>
#include <algorithm>

#include "core/scan/scan_image.h"

namespace rvsm {
namespace {

constexpr float kSightCellRad = 0.2F * kPi / 180;
constexpr int kWidestGap = 15;  // Cells.

// Ranges in metres by azimuth and elevation, with infinity for none.
using RangePicture = Eigen::ArrayXXf;

bool AreOneSurface(float range, float other) {
  return std::abs(range - other) <= 0.03F + 0.03F * range;
}

// Further than a surface that faces the camera recedes over two gaps.
bool IsBehind(float range, float nearer) { return range > 0.1F + 1.07F * nearer; }

// The cells to the surface's next point along `axis`, on the side where that is further. The ground
// has none above and below, since it recedes too fast. So it does not hide the ground beyond it.
int GapAlong(const RangePicture& nearest, const Eigen::Array2i& cell, int axis) {
  const auto has_point = [&](int offset) {
    const int spread = std::min(std::abs(offset) - 1, 2);
    for (int aside = -spread; aside <= spread; ++aside) {
      const Eigen::Array2i at =
          cell + (axis == 0 ? Eigen::Array2i(offset, aside) : Eigen::Array2i(aside, offset));
      if (AreOneSurface(nearest(cell.x(), cell.y()), nearest(at.x(), at.y()))) return true;
    }
    return false;
  };
  int gap = 1;
  for (const int side : {-1, 1}) {
    // One ring may waver between two rows.
    for (int offset = 1 + axis; offset <= kWidestGap; ++offset) {
      if (!has_point(side * offset)) continue;
      gap = std::max(gap, offset);
      break;
    }
  }
  return gap;
}

// Whether nearer points lie close both above and below, as the rings on a slope do.
bool IsBetweenRings(const RangePicture& nearest, const Eigen::Array2i& cell, float range) {
  int left = kWidestGap;
  for (const int side : {-1, 1}) {
    for (int offset = 1;; ++offset) {
      if (left-- == 0) return false;
      const float other = nearest.block<3, 1>(cell.x() - 1, cell.y() + side * offset).minCoeff();
      if (IsBehind(range, other)) break;
    }
  }
  return true;
}

}  // namespace

std::vector<bool> HiddenPoints(std::span<const Eigen::Vector3f> points) {
  if (points.empty()) return {};
  std::vector<Eigen::Array2i> cells;
  Eigen::AlignedBox2i bounds;
  for (const Eigen::Vector3f& point : points) {
    const Bearing bearing = Bearing::Of(point);
    cells.emplace_back(
        (Eigen::Array2f(bearing.azimuth, bearing.elevation) / kSightCellRad).floor().cast<int>());
    bounds.extend(cells.back().matrix());
  }
  const Eigen::Array2i size = bounds.sizes().array() + 1 + 2 * kWidestGap;
  RangePicture nearest = RangePicture::Constant(size.x(), size.y(), INFINITY);
  for (size_t i = 0; i < points.size(); ++i) {
    cells[i] += kWidestGap - bounds.min().array();
    float& range = nearest(cells[i].x(), cells[i].y());
    range = std::min(range, points[i].norm());
  }

  RangePicture cover = nearest;
  for (int row = 0; row < size.y(); ++row) {
    for (int column = 0; column < size.x(); ++column) {
      const float range = nearest(column, row);
      if (range == INFINITY) continue;
      const int wide = GapAlong(nearest, {column, row}, 0),
                high = GapAlong(nearest, {column, row}, 1);
      auto patch = cover.block(column - wide, row - high, 2 * wide + 1, 2 * high + 1);
      patch = patch.min(range);
    }
  }

  std::vector<bool> hidden(points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    const float range = points[i].norm();
    hidden[i] = IsBehind(range, cover(cells[i].x(), cells[i].y())) ||
                IsBetweenRings(nearest, cells[i], range);
  }
  return hidden;
}

}  // namespace rvsm
