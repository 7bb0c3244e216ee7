// A polygon's edges, or those that matter to one part of the plane.
#ifndef RVSM_CORE_ZONES_OUTLINE_H_
#define RVSM_CORE_ZONES_OUTLINE_H_

#include <Eigen/Geometry>
#include <span>
#include <vector>

namespace rvsm {

// Where a polygon crosses itself, all that it winds around is inside.
class Outline {
 public:
  explicit Outline(std::span<const Eigen::Vector2d> corners);

  // It gives the same answers within the box, as far as they depend on nothing outside it.
  Outline Within(const Eigen::AlignedBox2d& box) const;

  bool Contains(const Eigen::Vector2d& point) const;
  // Merely touching the box is no overlap.
  bool Overlaps(const Eigen::AlignedBox2d& box) const;
  // From the nearest edge to the point. It is infinite without edges.
  Eigen::Vector2d FromEdge(const Eigen::Vector2d& point) const;

 private:
  struct Edge {
    Eigen::Vector2d from, to;
  };

  Outline() = default;

  std::vector<Edge> edges_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_ZONES_OUTLINE_H_
