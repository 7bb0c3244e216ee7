#include "rvsm/limits.h"
#include "tests/support/plaza.h"

namespace rvsm {
namespace {

Trajectory Straight(const Eigen::Vector3d& from, const Eigen::Vector3d& to, double radius_m) {
  return {{from, radius_m}, {to, radius_m}};
}

Clearances CheckOne(const Mapper& mapper, const Trajectory& trajectory,
                    const DistanceOptions& options = {}) {
  return Must(mapper.CheckTrajectories({&trajectory, 1}, options));
}

TEST(Trajectories, GiveTheLeastGapBetweenTheirSpheresToo) {
  const Plaza plaza;
  const std::vector<Trajectory> trajectories = {
      {{{-6, -1, 1}, 0.3}, {{-5, -1, 1}, 0.3}, {{3, -1, 1}, 0.3}},
      Straight({4, 0, 1}, {4, -5, 1}, 0.3),
      {{{0, 0, 1}, 0.2}}};
  const Clearances found = Must(
      plaza.mapper.CheckTrajectories(trajectories, {.max_distance_m = 2, .min_height_m = 0.25}));
  EXPECT_NEAR(found.clearance_m[0], 0.98 - 0.3, 0.03);
  EXPECT_NEAR(found.position[0].x(), -3, 0.2);
  EXPECT_NEAR(found.index[0], 1 + (found.position[0].x() + 5) / 8, 1e-9);
  EXPECT_THAT(found.surface_class, ElementsAre(sim::kPole, sim::kPerson, kNoClass));
  EXPECT_NEAR(found.clearance_m[1], -0.3, 0.06);
  EXPECT_EQ(found.clearance_m[2], 2);
  EXPECT_TRUE(found.clear(0) && !found.clear(1) && found.clear(2));
}

TEST(Trajectories, NeverHaveMoreRoomThanAnyPlaceAlongThem) {
  const Plaza plaza;
  const std::vector<Eigen::Vector3d> ends = plaza.OpenPlaces(80);
  std::mt19937 random(1);
  std::vector<Trajectory> trajectories;
  for (size_t i = 0; i < ends.size(); i += 2)
    trajectories.push_back(
        {{ends[i], Uniform(random, 0.35, 0.8)}, {ends[i + 1], Uniform(random, 0.35, 0.8)}});
  for (const UnknownSpace unknown : {UnknownSpace::kFree, UnknownSpace::kObstacle}) {
    const DistanceOptions options{.without_classes = {sim::kRoad}, .unknown = unknown};
    const Clearances found = Must(plaza.mapper.CheckTrajectories(trajectories, options));
    for (size_t t = 0; t < trajectories.size(); ++t) {
      const Sphere &from = trajectories[t][0], &to = trajectories[t][1];
      std::vector<Eigen::Vector3d> along;
      for (int i = 0; i <= 2000; ++i)
        along.emplace_back(from.center + (to.center - from.center) * i / 2000);
      const Distances each = Must(plaza.mapper.QueryDistances(along, options));
      double least_m = INFINITY;
      for (int i = 0; i <= 2000; ++i)
        least_m = std::min(least_m,
                           each.distance_m[i] - std::lerp(from.radius_m, to.radius_m, i / 2000.0));
      EXPECT_LE(found.clearance_m[t], least_m + 1e-5) << t;
      EXPECT_GE(found.clearance_m[t], least_m - 0.016) << t;
    }
  }
}

TEST(Trajectories, OfAPointCannotSlipThroughAWall) {
  const Plaza plaza;
  std::mt19937 random(1);
  std::vector<Trajectory> darts;
  for (int i = 0; i < 300; ++i) {
    const double y = Uniform(random, -6, 6), z = Uniform(random, 0.4, 1.5);
    darts.push_back(Straight({8, y, z}, {12, y + Uniform(random, -1, 1), z}, i % 2 * 0.02));
  }
  const Clearances found =
      Must(plaza.mapper.CheckTrajectories(darts, {.unknown = UnknownSpace::kFree}));
  EXPECT_THAT(found.clearance_m, Each(testing::Le(0)));
  EXPECT_THAT(found.surface_class, Each(sim::kBuilding));
}

TEST(Trajectories, AreNotClearIfTheirSphereTouchesUnknownSpace) {
  const Plaza plaza;
  // The sensor is 1.73 m high and looks up by 2 degrees, so the air from about 2.3 m is unknown.
  const Trajectory rising = Straight({0, 0, 1.2}, {0, 0, 1.7}, 0.8);
  ASSERT_EQ(plaza.At(rising[1].center).occupancy[0], Occupancy::kFree);
  const Clearances unanswered = CheckOne(plaza.mapper, rising);
  EXPECT_TRUE(std::isnan(unanswered.clearance_m[0]) && !unanswered.clear(0));
  EXPECT_NEAR(unanswered.position[0].z(), 1.7, 0.02);
  EXPECT_LT(CheckOne(plaza.mapper, rising, {.unknown = UnknownSpace::kObstacle}).clearance_m[0], 0);
  const Clearances hopeful = CheckOne(plaza.mapper, rising, {.unknown = UnknownSpace::kFree});
  EXPECT_NEAR(hopeful.clearance_m[0], 0.4, 0.04);
  EXPECT_THAT(hopeful.touches_unknown, ElementsAre(1));
  EXPECT_THAT(CheckOne(plaza.mapper, Straight({-5, 0, 1}, {5, 0, 1}, 0.4)).touches_unknown,
              ElementsAre(0));
  EXPECT_FALSE(CheckOne(plaza.mapper, Straight({90, 0, 1}, {99, 0, 1}, 0)).clear(0));
}

TEST(Trajectories, ThatAreMalformedOrTooManyAreRefused) {
  const Mapper mapper = Must(Mapper::Create(sim::StreetSpec("map")));
  const auto check = [&](const std::vector<Trajectory>& all) {
    return mapper.CheckTrajectories(all);
  };
  const Sphere good{{0, 0, 0}, 1};
  EXPECT_TRUE(Must(check({})).clearance_m.empty());
  EXPECT_THAT(check({{good}, {}}), IsInvalid("trajectory 1 has no spheres"));
  for (const Sphere& bad : {Sphere{{NAN, 0, 0}, 1}, Sphere{{0, 0, 0}, -1}, Sphere{{0, 0, 0}, 17}})
    EXPECT_THAT(check({{good, bad}}), IsInvalid("sphere 1 of trajectory 0"));
  EXPECT_THAT(check({Straight({0, 0, 0}, {6e5, 0, 0}, 1)}), IsInvalid("the limit is 500000"));
  EXPECT_THAT(check({Trajectory(kMaxSpheres + 1, good)}), IsInvalid("500001 spheres"));
}

}  // namespace
}  // namespace rvsm
