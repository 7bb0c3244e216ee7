#include "core/training/shapes.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace rvsm {
namespace {

constexpr int kCubeSide = 5;
constexpr float kLeastVariance = 0.02F;  // Gives a lone cell and a line a normal, of sorts.
constexpr float kWidestDeviation = 1.5F, kHighestRise = 12;  // In cells.

// Sums over cells of their offsets from a cube's middle, and of the products of those. Each fits a
// byte even for a full cube, so one vector addition adds them all. The signed ones wrap around.
enum Moment { kCount, kX, kY, kZ, kXx, kYy, kZz, kXy, kXz, kYz };
using CubeMoments = uint8_t __attribute__((vector_size(16)));

// For each column of a cube, and each set of the cells in it.
struct ColumnMoments {
  ColumnMoments() {
    for (int cell = 0; cell < kCubeSide * kCubeSide * kCubeSide; ++cell) {
      const int column = cell / kCubeSide, layer = cell % kCubeSide, middle = kCubeSide / 2;
      const int x = column / kCubeSide - middle, y = column % kCubeSide - middle,
                z = layer - middle;
      const std::array terms = {1, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z};
      CubeMoments one = {};
      for (size_t i = 0; i < terms.size(); ++i) one[i] = static_cast<uint8_t>(terms[i]);
      for (int cells = 0; cells < 1 << kCubeSide; ++cells) {
        if ((cells >> layer & 1) != 0) of[column][cells] += one;
      }
    }
  }

  CubeMoments of[kCubeSide * kCubeSide][1 << kCubeSide] = {};
};

}  // namespace

ShapeGrid::ShapeGrid(const Votes& votes) {
  for (const std::vector<Vote>* list : {&votes.list, &votes.surroundings}) {
    for (const Vote& vote : *list) {
      const auto [x, y, z] = vote.place;
      columns_[x + kMargin][y + kMargin] |= uint64_t{1} << (z + kMargin);
    }
  }
}

Shape ShapeGrid::ShapeAt(const Vote& vote) const {
  static_assert(kCubeSide == 2 * kReach + 1);
  static const ColumnMoments column_moments;
  const int first_x = vote.place[0] + kMargin - kReach, first_y = vote.place[1] + kMargin - kReach,
            layer = vote.place[2] + kMargin;
  CubeMoments sums = {};
  uint64_t layers = 0;
  for (int i = 0; i < kCubeSide; ++i) {
    for (int j = 0; j < kCubeSide; ++j) {
      const uint64_t column = columns_[first_x + i][first_y + j];
      sums += column_moments.of[i * kCubeSide + j][(column >> (layer - kReach)) % (1 << kCubeSide)];
      layers |= column;
    }
  }
  const float per_cell = 1 / static_cast<float>(sums[kCount]);
  const auto mean = [&](Moment m) {
    return per_cell * static_cast<float>(static_cast<int8_t>(sums[m]));
  };
  const auto mean_square = [&](Moment m) {
    return per_cell * static_cast<float>(sums[m]) + kLeastVariance;
  };
  const float x = mean(kX), y = mean(kY), z = mean(kZ);
  const float xx = mean_square(kXx) - x * x, yy = mean_square(kYy) - y * y,
              zz = mean_square(kZz) - z * z;
  const float xy = mean(kXy) - x * y, xz = mean(kXz) - x * z, yz = mean(kYz) - y * z;

  Shape shape;
  shape[kHorizontalSpread] = std::sqrt(xx + yy) / 2;
  const float longest = (xx + yy) / 2 + std::sqrt((xx - yy) * (xx - yy) / 4 + xy * xy);
  shape[kLongestSpread] = std::sqrt(longest) / kWidestDeviation;
  shape[kVerticalSpread] = std::sqrt(zz) / kWidestDeviation;
  // The normal dominates the inverse of the covariance, whose diagonal is in these proportions.
  const float level = xx * yy - xy * xy;
  shape[kLevelness] = level / (level + xx * zz - xz * xz + yy * zz - yz * yz);
  shape[kOffCenter] = std::sqrt(x * x + y * y) / kWidestDeviation;
  shape[kRise] =
      std::sqrt(static_cast<float>(std::countl_one(layers << (64 - layer))) / kHighestRise);
  shape[kHeight] = 0.1F + 0.8F * vote.centroid.z;  // Leaves room for the halo.
  for (float& feature : shape) feature = std::clamp(feature, 0.0F, 1.0F);
  return shape;
}

}  // namespace rvsm
