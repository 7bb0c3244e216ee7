#include "core/distance/nearest_sites.h"

#include "tests/support/expect.h"

namespace rvsm {
namespace {

// Coarse steps make ties, and places that coincide.
TaggedPoints RandomPoints(std::mt19937& random, size_t count, int steps) {
  TaggedPoints points;
  points.Reserve(count);
  const auto draw = [&] {
    return static_cast<float>(random() % steps) / static_cast<float>(steps);
  };
  for (size_t i = 0; i < count; ++i) {
    const float x = draw(), y = draw(), z = i % 3 == 0 ? draw() : 0.25F;
    points.Add(x, y, z, static_cast<int32_t>(i % 200));
  }
  return points;
}

Eigen::Array3f PointAt(const TaggedPoints& points, size_t i) {
  return {points.at[0][i], points.at[1][i], points.at[2][i]};
}

// In order of x, which is as good a code as Morton's for the answers.
TaggedPoints SortedPlaces(const TaggedPoints& points) {
  std::vector<Eigen::Array3f> all;
  for (size_t i = 0; i < points.size; ++i) all.push_back(PointAt(points, i));
  std::ranges::sort(all, {}, [](const Eigen::Array3f& at) { return at.x(); });
  TaggedPoints sorted;
  sorted.Reserve(all.size());
  for (const Eigen::Array3f& at : all)
    sorted.Add(at.x(), at.y(), at.z(), static_cast<int32_t>(256 * at.x()));
  return sorted;
}

TEST(NearestSites, FindsWhatComparingEveryPairFinds) {
  ForEachSimdTarget([] {
    std::mt19937 random(1);
    NearestSites search;
    for (int round = 0; round < 24; ++round) {
      const int steps = round % 4 == 0 ? 8 : 1000;
      const float half = round % 2 == 0 ? 0 : 0.025F, reach = round % 3 == 0 ? 0.08F : 2;
      const TaggedPoints sites = RandomPoints(random, round == 5 ? 0 : 1 + random() % 300, steps);
      const std::vector<Eigen::Array3f> shifts = {{0, 0, 0}, {1, 0, 0}, {0, -1, -1}};
      search.places = SortedPlaces(RandomPoints(random, 1 + random() % 200, steps));
      search.Begin(half, reach);
      for (const Eigen::Array3f& shift : shifts) {
        if (search.Wants({shift, shift + 1})) search.Offer(sites, shift);
      }
      search.Finish();
      for (size_t i = 0; i < search.places.size; ++i) {
        float least = INFINITY, of_tag = INFINITY;
        for (const Eigen::Array3f& shift : shifts) {
          for (size_t k = 0; k < sites.size; ++k) {
            const auto gap = [&](int axis) {
              return std::max(
                  std::abs(search.places.at[axis][i] - sites.at[axis][k] - shift[axis]) - half,
                  0.0F);
            };
            const float distance = std::hypot(gap(0), gap(1), gap(2));
            least = std::min(least, distance);
            if (sites.tags[k] == search.found.tags[i]) of_tag = std::min(of_tag, distance);
          }
        }
        if (least > reach + 1e-5) {
          ASSERT_EQ(search.distances[i], INFINITY);
          ASSERT_EQ(search.found.tags[i], NearestSites::kNone);
        } else if (least < reach - 1e-5) {
          ASSERT_NEAR(search.distances[i], least, 1e-5) << round;
          ASSERT_NEAR(of_tag, least, 1e-5);
          ASSERT_NEAR(PointAt(search.found, i).matrix().norm(), search.distances[i] > 0 ? 1 : 0,
                      1e-4);
        }
      }
    }
  });
}

}  // namespace
}  // namespace rvsm
