#include "core/planning/ground_surface.h"

#include <algorithm>
#include <numbers>

namespace rvsm {
namespace {

constexpr float kStepColumns = 0.75F;  // A kerb, and the noise of poses, still count as ground.
constexpr int kPatchColumns = 10;
constexpr float kEchoDepthColumns = 1.5F;

// Wet roads and car bodies mirror some returns to far below the ground, and each would turn the
// road around it into a cliff. They are few, so they lie well under the lowest fifth of the
// returns around them, which are many and about level.
void DropEchoes(std::vector<float>& lowest, int width, int height) {
  const std::vector<float> given = lowest;
  const auto for_each = [width, height](int x0, int y0, int x1, int y1, auto visit) {
    for (int y = std::max(y0, 0); y < std::min(y1, height); ++y) {
      for (int x = std::max(x0, 0); x < std::min(x1, width); ++x) visit(y * width + x);
    }
  };

  std::vector<float> around;
  for (int y = 0; y < height; y += kPatchColumns) {
    for (int x = 0; x < width; x += kPatchColumns) {
      float least = kNoReturn;
      for_each(x, y, x + kPatchColumns, y + kPatchColumns,
               [&](int i) { least = std::min(least, given[i]); });
      if (least == kNoReturn) continue;
      around.clear();
      size_t near_least = 0;
      for_each(x - kPatchColumns, y - kPatchColumns, x + 2 * kPatchColumns, y + 2 * kPatchColumns,
               [&](int i) {
                 if (given[i] != kNoReturn) around.push_back(given[i]);
                 near_least += given[i] <= least + kEchoDepthColumns ? 1 : 0;
               });
      if (near_least > around.size() / 5) continue;
      const auto fifth = around.begin() + std::ssize(around) / 5;
      std::nth_element(around.begin(), fifth, around.end());
      const auto level = std::count_if(fifth, around.end(),
                                       [&](float z) { return z < *fifth + 2 * kEchoDepthColumns; });
      if (level < kPatchColumns * kPatchColumns / 2) continue;
      for_each(x, y, x + kPatchColumns, y + kPatchColumns, [&](int i) {
        if (given[i] < *fifth - kEchoDepthColumns) lowest[i] = kNoReturn;
      });
    }
  }
}

// Calls relax(column, neighbour, their distance) in a sweep each way, which carries a least value
// to every column along nearly straight lines.
template <typename Relax>
void Sweep(int width, int height, Relax relax) {
  constexpr float kDiagonal = std::numbers::sqrt2_v<float>;
  for (const int way : {1, -1}) {
    for (int row = 0; row < height; ++row) {
      int i = way > 0 ? row * width : (height - row) * width - 1;
      for (int column = 0; column < width; ++column, i += way) {
        if (row > 0) {
          relax(i, i - way * width, 1.0F);
          if (column > 0) relax(i, i - way * (width + 1), kDiagonal);
          if (column + 1 < width) relax(i, i - way * (width - 1), kDiagonal);
        }
        if (column > 0) relax(i, i - way, 1.0F);
      }
    }
  }
}

}  // namespace

GroundSurface FindGround(std::vector<float> lowest, int width, int height, float max_slope) {
  DropEchoes(lowest, width, height);
  std::vector<float> ceiling = lowest;  // The highest the ground can be.
  Sweep(width, height, [&](int i, int from, float run) {
    ceiling[i] = std::min(ceiling[i], ceiling[from] + max_slope * run);
  });

  GroundSurface ground{std::move(lowest), {}};
  ground.distance.resize(ground.height.size());
  for (size_t i = 0; i < ground.height.size(); ++i) {
    if (ground.height[i] > ceiling[i] + kStepColumns) ground.height[i] = kNoReturn;
    ground.distance[i] = ground.height[i] == kNoReturn ? kNoReturn : 0;
  }
  Sweep(width, height, [&ground](int i, int from, float run) {
    if (ground.distance[from] + run >= ground.distance[i]) return;
    ground.distance[i] = ground.distance[from] + run;
    ground.height[i] = ground.height[from];
  });
  // The foot of a wall or a car passes for ground itself, and must not raise the ground under it.
  for (size_t i = 0; i < ground.height.size(); ++i)
    ground.height[i] = std::min(ground.height[i], ceiling[i]);
  return ground;
}

}  // namespace rvsm
