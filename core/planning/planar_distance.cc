#include "core/planning/planar_distance.h"

#include <algorithm>
#include <cmath>

namespace rvsm {
namespace {

// For each cell, the way along y from the nearest obstacle in its column to its centre, in cells.
std::vector<float> GapsAlongY(std::span<const uint8_t> costs, size_t width, bool unknown_blocks) {
  std::vector<float> gaps(costs.size(), INFINITY);
  for (size_t i = 0; i < gaps.size(); ++i) {
    if (costs[i] == kBlockedCost || (unknown_blocks && costs[i] == kUnknownCost)) {
      gaps[i] = 0;
    } else if (i >= width) {
      gaps[i] = gaps[i - width] == 0 ? 0.5F : gaps[i - width] + 1;
    }
  }
  for (size_t i = gaps.size() - width; i-- > 0;) {
    const float next = gaps[i + width], down = next == 0 ? -0.5F : next - 1;
    if (next <= 0 && -down < gaps[i]) gaps[i] = down;
  }
  return gaps;
}

// An obstacle in another column is nearest at that column's edge, so each edge along a row is the
// apex of a parabola. This is their lower envelope (Felzenszwalb and Huttenlocher 2012).
class EdgeEnvelope {
 public:
  explicit EdgeEnvelope(std::span<const float> gaps) {
    for (size_t edge = 1; edge < gaps.size(); ++edge) {
      const float gap =
          std::abs(gaps[edge - 1]) < std::abs(gaps[edge]) ? gaps[edge - 1] : gaps[edge];
      if (std::isinf(gap)) continue;
      Parabola added{static_cast<double>(edge), gap, -HUGE_VAL};
      while (!parabolas_.empty()) {
        const Parabola& last = parabolas_.back();
        added.from = (added.height() - last.height()) / (2 * (added.edge - last.edge));
        if (added.from > last.from) break;
        parabolas_.pop_back();
      }
      parabolas_.push_back(added);
    }
  }

  // From the nearest edge's obstacle to the centre of cell `x`, which must not decrease.
  Eigen::Vector2f WayTo(size_t x) {
    if (parabolas_.empty()) return {INFINITY, INFINITY};
    const double centre = static_cast<double>(x) + 0.5;
    while (current_ + 1 < parabolas_.size() && parabolas_[current_ + 1].from < centre) ++current_;
    return Eigen::Vector2d(centre - parabolas_[current_].edge, parabolas_[current_].gap)
        .cast<float>();
  }

 private:
  struct Parabola {
    double edge, gap;
    double from;  // Where it becomes the lowest.

    double height() const { return edge * edge + gap * gap; }
  };

  std::vector<Parabola> parabolas_;
  size_t current_ = 0;
};

}  // namespace

void AddPlanarDistances(std::span<const uint8_t> wider, int margin, const CostmapQuery& query,
                        Costmap& out) {
  const size_t width = out.width + 2 * margin;
  const std::vector<float> gaps =
      GapsAlongY(wider, width, query.unknown == UnknownSpace::kObstacle);
  const auto cell_m = static_cast<float>(out.resolution_m),
             most_m = static_cast<float>(query.max_distance_m);
  out.distance_m.reserve(out.cost.size()), out.gradient.reserve(out.cost.size());
  for (size_t y = margin; y < out.height + margin; ++y) {
    const std::span<const float> row = std::span(gaps).subspan(y * width, width);
    EdgeEnvelope envelope(row);
    for (size_t x = margin; x < out.width + margin; ++x) {
      Eigen::Vector2f way = envelope.WayTo(x);
      if (std::abs(row[x]) <= way.norm()) way = {0, row[x]};
      float distance_m = std::min(cell_m * way.norm(), most_m);
      way = distance_m > 0 && distance_m < most_m ? way.normalized() : Eigen::Vector2f::Zero();
      if (query.unknown == UnknownSpace::kNoAnswer && wider[y * width + x] == kUnknownCost)
        distance_m = NAN, way.setConstant(NAN);
      out.distance_m.push_back(distance_m);
      out.gradient.push_back(way);
    }
  }
}

}  // namespace rvsm
