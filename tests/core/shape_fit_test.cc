#include "core/training/shape_fit.h"

#include "core/training/label_noise.h"
#include "core/training/shapes.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

// Adds the cells from `low` to `high`, inclusive.
void FillCells(std::vector<Vote>& votes, uint8_t class_index, std::array<int8_t, 3> low,
               std::array<int8_t, 3> high) {
  const auto along = [](int8_t cell) { return static_cast<float>(cell) / 20; };
  for (int8_t x = low[0]; x <= high[0]; ++x) {
    for (int8_t y = low[1]; y <= high[1]; ++y) {
      for (int8_t z = low[2]; z <= high[2]; ++z)
        votes.push_back({0, class_index, 4, {along(x), along(y), along(z)}, {x, y, z}});
    }
  }
}

Shape ShapeInMiddleOf(std::array<int8_t, 3> low, std::array<int8_t, 3> high) {
  Votes votes;
  FillCells(votes.list, 0, low, high);
  return ShapeGrid(votes).ShapeAt(votes.list[votes.list.size() / 2]);
}

TEST(Shapes, TellAFloorAWallAPoleAndABlockApart) {
  const Shape floor = ShapeInMiddleOf({0, 0, 3}, {8, 8, 3}),
              wall = ShapeInMiddleOf({0, 3, 0}, {8, 3, 8}),
              pole = ShapeInMiddleOf({24, -5, 0}, {24, -5, 24}),
              block = ShapeInMiddleOf({-5, -5, -5}, {-1, -1, -1});
  EXPECT_GT(floor[kLevelness], 0.95);
  EXPECT_LT(wall[kLevelness], 0.05);
  EXPECT_NEAR(block[kLevelness], 1.0 / 3, 1e-4);
  // Five cells in a row have a variance of 2.
  EXPECT_NEAR(wall[kHorizontalSpread], std::sqrt(2) / 2, 0.01);
  EXPECT_NEAR(wall[kLongestSpread], std::sqrt(2) / 1.5, 0.01);
  EXPECT_NEAR(block[kVerticalSpread], std::sqrt(2) / 1.5, 0.01);
  EXPECT_LT(pole[kLongestSpread], 0.1);
  EXPECT_EQ(floor[kRise], 0);
  EXPECT_EQ(pole[kRise], 1);
  EXPECT_EQ(block[kOffCenter], 0);
}

TEST(ShapeFit, APolesLabelFitsThePoleAndNotTheGround) {
  Votes votes;
  FillCells(votes.list, 200, {3, 3, 0}, {3, 4, 0});
  FillCells(votes.list, 200, {10, 10, 1}, {10, 10, 19});
  FillCells(votes.list, 7, {0, 0, 0}, {19, 19, 0});
  const std::vector<float> fits = ShapeFits(votes);
  EXPECT_LT(fits[0], 0.05);
  EXPECT_EQ(fits[12], 1) << "however rare the class is";
  EXPECT_EQ(fits[21 + 105], 1);
}

TEST(ShapeFit, TheSurroundingsTeachWhatAClassLooksLike) {
  Votes votes;
  FillCells(votes.list, 1, {3, 3, 0}, {4, 4, 0});
  FillCells(votes.list, 0, {0, 0, 0}, {19, 19, 0});
  EXPECT_GT(ShapeFits(votes)[0], 0.9) << "a patch of other ground is as likely as any";
  FillCells(votes.surroundings, 1, {22, 0, 0}, {22, 19, 19});
  EXPECT_LT(ShapeFits(votes)[0], 0.01);
}

TEST(LabelNoise, SuspectsScatteredLabelsAndNotABoundary) {
  const auto suspicion = [](uint32_t cells_per_mixed) {
    std::vector<Vote> votes;
    for (uint32_t cell = 0; cell < 400; ++cell) {
      votes.push_back({cell, 0, 5});
      if (cell % cells_per_mixed == 0) votes.push_back({cell, 1, 3});
    }
    return EstimateLabelNoise(votes).suspicion();
  };
  EXPECT_LT(suspicion(40), 0.1);
  EXPECT_GT(suspicion(2), 0.9);
}

}  // namespace
}  // namespace rvsm
