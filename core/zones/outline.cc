#include "core/zones/outline.h"

#include <algorithm>

namespace rvsm {

Outline::Outline(std::span<const Eigen::Vector2d> corners) {
  for (size_t i = 0; i < corners.size(); ++i)
    edges_.push_back({corners[i], corners[(i + 1) % corners.size()]});
}

// Contains counts the edges towards higher x, so all of those stay.
Outline Outline::Within(const Eigen::AlignedBox2d& box) const {
  Outline part;
  for (const Edge& edge : edges_) {
    const Eigen::Vector2d low = edge.from.cwiseMin(edge.to), high = edge.from.cwiseMax(edge.to);
    if (low.y() <= box.max().y() && high.y() >= box.min().y() && high.x() >= box.min().x())
      part.edges_.push_back(edge);
  }
  return part;
}

bool Outline::Contains(const Eigen::Vector2d& point) const {
  int winding = 0;
  for (const auto& [from, to] : edges_) {
    if ((from.y() <= point.y()) == (to.y() <= point.y())) continue;
    const double share = (point.y() - from.y()) / (to.y() - from.y());
    if (from.x() + share * (to.x() - from.x()) > point.x()) winding += to.y() > from.y() ? 1 : -1;
  }
  return winding != 0;
}

bool Outline::Overlaps(const Eigen::AlignedBox2d& box) const {
  constexpr double kTouchM = 1e-6;
  const Eigen::Vector2d middle = box.center(), half = box.sizes().array() / 2 - kTouchM;
  return Contains(middle) || std::ranges::any_of(edges_, [&](const Edge& edge) {
           const Eigen::Vector2d along = (edge.to - edge.from) / 2, at = edge.from + along - middle;
           return (at.cwiseAbs().array() <= (half + along.cwiseAbs()).array()).all() &&
                  std::abs(at.x() * along.y() - at.y() * along.x()) <=
                      half.dot(along.cwiseAbs().reverse());
         });
}

Eigen::Vector2d Outline::FromEdge(const Eigen::Vector2d& point) const {
  Eigen::Vector2d nearest = Eigen::Vector2d::Constant(INFINITY);
  for (const auto& [from, to] : edges_) {
    const Eigen::Vector2d along = to - from, offset = point - from;
    const double share = std::clamp(offset.dot(along) / (along.squaredNorm() + 1e-300), 0.0, 1.0);
    const Eigen::Vector2d away = offset - share * along;
    if (away.squaredNorm() < nearest.squaredNorm()) nearest = away;
  }
  return nearest;
}

}  // namespace rvsm
