#include "core/planning/foothold.h"

#include <algorithm>
#include <map>

namespace rvsm {
namespace {

constexpr float kLevelM = 0.5F;  // Heights this close are one level.
constexpr float kLargeShare = 0.25F, kStoreyM = 1.5F;
constexpr size_t kEnoughColumns = 5;

// Of each column near the place, the height that is likeliest to be the ground under it.
std::vector<float> HeightsNear(ColumnMarks& marks, const Foothold& place, float radius_m,
                               float depth_m, bool floors_only) {
  const ColumnGrid& grid = marks.grid();
  const int reach = static_cast<int>(radius_m / grid.column_m) + 1;
  // A position is more often above its ground than below it.
  const auto cost = [&](float z) {
    return z <= place.level ? place.level - z
                            : z - place.level + (z > place.level + kLevelM ? depth_m : 0);
  };
  std::vector<float> heights;
  for (int y = std::max(0, place.y - reach); y <= std::min(grid.height - 1, place.y + reach); ++y) {
    for (int x = std::max(0, place.x - reach); x <= std::min(grid.width - 1, place.x + reach);
         ++x) {
      float best = INFINITY;
      for (const ColumnMark& found :
           marks.Between(x, y, place.level - depth_m, place.level + kGroundAboveM)) {
        if ((floors_only ? found.is_floor() : found.is_return()) && cost(found.z) < cost(best))
          best = found.z;
      }
      if (best != INFINITY) heights.push_back(best);
    }
  }
  return heights;
}

struct Level {
  int columns = 0;
  Foothold example;
};

// The levels over one tile, by height.
std::map<int, Level> LevelsOver(ColumnMarks& marks, int x0, int y0, float low, float high,
                                bool floors_only) {
  std::map<int, Level> levels;
  std::tie(low, high) = marks.Narrow(x0, y0, low, high);
  if (low > high) return levels;
  for (int y = y0; y < y0 + marks.columns_per_tile(); ++y) {
    for (int x = x0; x < x0 + marks.columns_per_tile(); ++x) {
      float last = -INFINITY;
      for (const ColumnMark& found : marks.Between(x, y, low, high)) {
        if (!(floors_only ? found.is_floor() : found.is_return())) continue;
        // Only the bottom of anything upright counts.
        if (found.z - std::exchange(last, found.z) < kLevelM) continue;
        const auto height =
            found.z + static_cast<float>(std::fmod(marks.grid().origin.z(), kLevelM));
        Level& level = levels[static_cast<int>(std::floor(height / kLevelM))];
        // One from among them all, since the first is at the tile's edge.
        if (std::has_single_bit(static_cast<unsigned>(++level.columns)))
          level.example = {x, y, found.z};
      }
    }
  }
  return levels;
}

std::optional<Foothold> LowestLarge(ColumnMarks& marks, const Eigen::AlignedBox3d& box, float low,
                                    float high, bool floors_only) {
  const ColumnGrid& grid = marks.grid();
  const int step = marks.columns_per_tile();
  const Eigen::AlignedBox2d inside(grid.Locate(box.min().head<2>()).matrix(),
                                   grid.Locate(box.max().head<2>()).matrix());
  std::optional<Foothold> best;
  int best_score = 0;
  for (int y = 0; y < grid.height; y += step) {
    for (int x = 0; x < grid.width; x += step) {
      const std::map<int, Level> levels = LevelsOver(marks, x, y, low, high, floors_only);
      marks.Drop(x, y);
      int most = 0;
      for (const auto& [height, level] : levels) most = std::max(most, level.columns);
      std::vector<const Level*> large;
      for (const auto& [height, level] : levels) {
        if (static_cast<float>(level.columns) >= kLargeShare * static_cast<float>(most))
          large.push_back(&level);
      }
      if (large.empty()) continue;
      // Where two storeys were seen, it is certain which is the lower.
      const bool storeys =
          floors_only && large.back()->example.level - large.front()->example.level > kStoreyM;
      const bool in_box =
          inside.intersects({Eigen::Vector2d(x, y), Eigen::Vector2d(x + step, y + step)});
      const int score = large.front()->columns * (storeys ? 4 : 1) * (in_box ? 2 : 1);
      if (score > best_score) best_score = score, best = large.front()->example;
    }
  }
  return best;
}

}  // namespace

Foothold FootholdAt(ColumnMarks& marks, const Eigen::Vector3d& place, double depth_m) {
  const Eigen::Array2i column = marks.grid().Locate(place.head<2>()).cast<int>();
  const Foothold given{column.x(), column.y(),
                       static_cast<float>(place.z() - marks.grid().origin.z())};
  // What a scan had on its own floor is preferred, but a cloud without a sensor has none.
  for (const auto& [radius_m, floors_only] :
       {std::pair(0.3F, true), {1, true}, {2.5F, true}, {5, true}, {1, false}, {5, false}}) {
    std::vector<float> heights =
        HeightsNear(marks, given, radius_m, static_cast<float>(depth_m), floors_only);
    if (heights.size() < kEnoughColumns) continue;
    const auto middle = heights.begin() + std::ssize(heights) / 2;
    std::ranges::nth_element(heights, middle);
    return {given.x, given.y, *middle, radius_m > 1 ? radius_m : 0};
  }
  return {given.x, given.y, given.level, 5};
}

std::optional<Foothold> FootholdIn(ColumnMarks& marks, const Eigen::AlignedBox3d& box,
                                   double depth_m) {
  const auto low = static_cast<float>(box.min().z() - marks.grid().origin.z()),
             high = static_cast<float>(box.max().z() - marks.grid().origin.z());
  for (const bool floors_only : {true, false}) {
    for (const float lowest : {low, low - static_cast<float>(depth_m)}) {
      if (const auto found = LowestLarge(marks, box, lowest, high, floors_only)) return found;
    }
  }
  return std::nullopt;
}

}  // namespace rvsm
