#include "tests/support/box_world.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

double ShareOf(const std::vector<uint8_t>& costs, uint8_t cost) {
  return static_cast<double>(std::ranges::count(costs, cost)) / static_cast<double>(costs.size());
}

Solids Ramp(double slope) {
  Solids scene = {Ground(-9, 4), Ground(10, 16, 6 * slope)};
  for (int i = 0; i < 120; ++i)
    scene.push_back(Ground(4 + 0.05 * i, 4.05 + 0.05 * i, slope * 0.05 * i));
  return Hall(scene);
}

TEST(Ground, WithASmallStepKerbsAndALowBoxBlockAndTheRoadStaysOpen) {
  const Solids scene =
      Hall({Ground(), Slab(-9, 2, 0, 16, 5, 0.12), Slab(7, -1.4, 0, 7.4, -1, 0.1)});
  const Traversal small{.band_min_m = 0.05};
  for (const auto& [sensor, voxel_m] :
       {std::pair(k64Rings, 0.2), {k32Rings, 0.05}, {k16Rings, 0.05}, {k32Rings, 0.2}}) {
    for (const double end : {-2.0, 4.0}) {
      BoxWorld world(sensor, voxel_m, 1);
      world.Drive(scene, 2 - end, end, 0.2);
      SCOPED_TRACE(testing::Message() << sensor.rows << " rings to " << end);
      EXPECT_TRUE(world.Check({{4, 0, 0}, {7.5, 0, 0}}, 0.3, small).clear());
      EXPECT_TRUE(world.Check({{5, 0, 0}, {7, 2.6, 0}}, 0.3, small).first_blocked);
      EXPECT_TRUE(world.Check({{5, -1.2, 0}, {8, -1.2, 0}}, 0.3, small).first_blocked);
      EXPECT_FALSE(world.Check({{5, 0, 0}, {7, 2.6, 0}}).first_blocked) << "the default climbs it";
    }
  }
}

TEST(Ground, AStepCountsAsUpOrDownTheWayItIsDriven) {
  const Solids scene = Hall({Ground(-9, 6), Ground(6, 16, 0.2)});
  BoxWorld world(k32Rings, 0.2, 2);
  world.Drive(scene, -1, 5);
  const Traversal climbs{.band_min_m = 0.3, .step_down_m = 0.1};
  const Eigen::Vector3d low(4, 0, 0), high(8, 0, 0.2);
  EXPECT_TRUE(world.Check({low, high}, 0.3, climbs).clear());
  EXPECT_TRUE(world.Check({high, low}, 0.3, climbs).first_blocked);
  EXPECT_TRUE(world.Check({low, high, low}, 0.3, climbs).first_blocked);
  const std::vector<Eigen::Vector3d> across = Patch(4, 0, 8, 0);
  EXPECT_THAT(world.Costs(across, low, climbs), Each(0));
  EXPECT_THAT(world.Costs(across, high, climbs), Contains(kBlockedCost));
  EXPECT_THAT(world.Costs(across, {}, climbs), Contains(kBlockedCost));
}

TEST(Ground, ARampIsFollowedUpToTheSlopeThatTheCallerAllows) {
  for (const double slope : {0.18, -0.15}) {
    BoxWorld world(k32Rings, 0.2, 3);
    for (int i = 0; i < 40; ++i) {
      const double x = 0.25 * i - 2;
      world.Scan(Ramp(slope), {x, 0, slope * std::max(0.0, x - 4)});
    }
    const std::vector<Eigen::Vector3d> path = {{2, 0, 0}, {4, 0, 0}, {9.5, 0, 5.5 * slope}};
    EXPECT_TRUE(world.Check(path).clear()) << slope;
    EXPECT_TRUE(world.Check(path, 0.3, {.band_min_m = 0.1, .max_slope = 0.1}).first_blocked)
        << slope;
  }
}

TEST(Ground, EachDeckOfABridgeHasItsOwnObstaclesWhateverTheBoxsHeights) {
  const Solids scene = Hall({Ground(), Slab(-9, -5, 2.6, 16, 5, 3), Slab(6, 1, 0, 6.5, 1.5, 1),
                             Slab(6, -1.5, 3, 6.5, -1, 4)});
  BoxWorld world(k32Rings, 0.2, 4);
  for (const double z : {0, 3}) {
    for (int i = 0; i < 20; ++i) world.Scan(scene, {0.3 * i - 1, 0, z});
  }
  for (const double z : {0.0, 3.0}) {
    const double own = z == 0 ? 1.25 : -1.25;
    EXPECT_TRUE(world.Check({{4, own, z}, {8, own, z}}).first_blocked) << z;
    EXPECT_TRUE(world.Check({{4, -own, z}, {8, -own, z}}).clear()) << z;
  }
  const std::vector<Eigen::Vector3d> places = Patch(3, -2, 8, 2);
  const std::vector<uint8_t> lower = world.Costs(places, {{4, 0, 0}}),
                             upper = world.Costs(places, {{4, 0, 3}});
  EXPECT_NE(lower, upper);
  EXPECT_EQ(world.Costs(places, {}, {}, -0.2, 0.2), lower);
  EXPECT_EQ(world.Costs(places, {}, {}, -9, 9), lower);
  EXPECT_EQ(world.Costs(places, {}, {}, 2, 9), upper);
  EXPECT_TRUE(world.Check({{4, 0, 0}, {8, 0, 0}}, 0.3, {.band_max_m = 2.8}).first_blocked)
      << "too tall for the bridge";
}

TEST(Ground, TheFloorBesideAHoleIsFreeAndARobotFitsThroughADoor) {
  const Solids scene = Hall({Ground(-9, 6), Ground(8), Slab(6, -5, -6, 8, 0.6, 0), Ground(6, 8, -2),
                             Slab(3, -5, 0, 3.1, -0.4, 3), Slab(3, 0.4, 0, 3.1, 5, 3)});
  for (const Sensor& sensor : {k16Rings, kDepthCamera}) {
    BoxWorld world(sensor, 0.05, 5);
    world.Drive(scene, -3, 7);
    EXPECT_TRUE(world.Check({{1, 0, 0}, {8.5, 0, 0}}).clear()) << sensor.rows;
    EXPECT_THAT(world.Costs(Patch(6, 0, 8, 0.5)), Each(0)) << sensor.rows;
  }
}

TEST(Ground, AHoleDugInAKnownFloorIsNoticedAndSoIsItsRepair) {
  BoxWorld world(k32Rings, 0.2, 6);
  const std::vector<Eigen::Vector3d> path = {{4, 0, 0}, {9, 0, 0}};
  world.Drive(Hall({Ground()}), 0, 5, 0.25);
  ASSERT_TRUE(world.Check(path).clear());
  world.Drive(Hall({Ground(-9, 6), Ground(6, 7.5, -1), Ground(7.5)}), 3.8, 4, 0.15);
  EXPECT_FALSE(world.Check(path).clear()) << "after two scans";
  world.Drive(Hall({Ground()}), 0, 5, 0.25);
  EXPECT_TRUE(world.Check(path).clear());
}

class WrongPoses : public testing::Test {
 protected:
  void Visit(double lower_m, double pitch_deg, double step_m = 1) {
    world_.time_ns += 3'600'000'000'000;
    world_.pose_error = Eigen::Translation3d(0, 0, -lower_m) *
                        Eigen::AngleAxisd(pitch_deg * M_PI / 180, Eigen::Vector3d::UnitY());
    world_.Drive(scene_, -8 + Uniform(world_.random, 0, step_m), 6, step_m);
  }
  void ExpectOpenRoadAndTheBlock() {
    const std::vector<uint8_t> costs = world_.Costs(Patch(-2, -2, 14, 1.5));
    EXPECT_LT(ShareOf(costs, kBlockedCost), 0.002);
    EXPECT_GT(ShareOf(costs, 0), 0.99);
    EXPECT_TRUE(world_.Check({{5, 2.8, 0}, {10, 2.8, 0}}).first_blocked);
  }

  const Solids scene_ = Hall({Ground(), Slab(8, 2.5, 0, 8.6, 3.1, 0.45)});
  BoxWorld world_{{1.7, 64, -25, 2, 60, 0.8}, 0.2, 7};
};

TEST_F(WrongPoses, APassTooLowOrTooHighLeavesTheRoadOpen) {
  for (const double lower_m : {0.0, 0.35, 0.0, -0.35, 0.0}) {
    Visit(lower_m, 0);
    SCOPED_TRACE(lower_m);
    ExpectOpenRoadAndTheBlock();
  }
  EXPECT_THAT(world_.States(Patch(0, -1, 10, 1, 0.4)), Each(Occupancy::kFree));
}

TEST_F(WrongPoses, APitchedPassLeavesTheRoadOpen) {
  for (const double pitch_deg : {0, 1, -1}) Visit(0, pitch_deg);
  ExpectOpenRoadAndTheBlock();
}

TEST_F(WrongPoses, ManyNoisyVisitsLeaveTheRoadOpen) {
  for (int i = 0; i < 200; ++i) {
    double noise = 0;  // Nearly normal, with a deviation of 0.1 m.
    for (int k = 0; k < 12; ++k) noise += Uniform(world_.random, -0.05, 0.05);
    Visit(noise, 0, 7);
  }
  ExpectOpenRoadAndTheBlock();
}

}  // namespace
}  // namespace rvsm
