#include "tests/support/box_world.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

constexpr int64_t kSecondNs = 1'000'000'000;

class Crate : public testing::Test {
 protected:
  // Returns the last scan's warning.
  std::string Watch(const std::string& source, double from_s, bool with_crate, int scans) {
    world_.source = source;
    world_.time_ns = 1'700'000'000 * kSecondNs + static_cast<int64_t>(from_s * 1e9);
    std::string warning;
    for (int i = 0; i < scans; ++i) {
      Solids scene = Hall({Ground()});
      if (with_crate) scene.push_back(Slab(6, -0.5, 0, 7, 0.5, 1.2));
      warning = world_.Scan(scene, {1 + 0.02 * i, 0, 0}).clock_warning;
    }
    return warning;
  }
  bool Blocked() const { return world_.Check({{4, 0, 0}, {6.5, 0, 0}}).first_blocked.has_value(); }

  BoxWorld world_{k32Rings, 0.2, 1};
};

TEST_F(Crate, AnotherSourcesRaysClearItOnlyBeyondTheTolerance) {
  Watch("one", 0, true, 3);
  Watch("two", 1, false, 20);
  EXPECT_TRUE(Blocked());
  Watch("two", 3.5, false, 10);
  EXPECT_FALSE(Blocked());
}

TEST_F(Crate, ItsOwnSourcesRaysClearItAtOnce) {
  Watch("one", 0, true, 3);
  Watch("one", 0.3, false, 3);
  EXPECT_TRUE(Blocked()) << "three scans are not enough";
  Watch("one", 0.6, false, 5);
  EXPECT_FALSE(Blocked());
}

TEST_F(Crate, AClockInTheFutureDoesNotHideIt) {
  EXPECT_THAT(Watch("one", 2e9, false, 6), HasSubstr("clock is ahead"));
  const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
  EXPECT_EQ(Watch("two", now.count() - 1.7e9 - 1, true, 3), "");
  EXPECT_TRUE(Blocked());
}

TEST_F(Crate, AClockFarBehindIsWarnedOfAndALateSpoolIsNot) {
  Watch("one", 0, false, 6);
  EXPECT_EQ(Watch("two", -30, true, 1), "");
  EXPECT_THAT(Watch("three", -1.6e9, true, 1), HasSubstr("clock is behind"));
  EXPECT_EQ(Watch("four", -1.6e9, false, 1), "") << "an old recording that agrees with the map";
}

TEST(Clearing, APersonWhoWalkedAcrossLeavesAClearWay) {
  for (const auto& [sensor, voxel_m] :
       {std::pair(k16Rings, 0.05), {k32Rings, 0.05}, {k64Rings, 0.2}, {kDepthCamera, 0.05}}) {
    BoxWorld world(sensor, voxel_m, 2);
    for (int i = 0; i < 20; ++i) {
      world.Scan(Hall({Ground(), Slab(6, 0.15 * i - 1.5, 0, 6.3, 0.15 * i - 1.1, 1.75),
                       Slab(7.5, -5, 0, 7.6, 5, 3)}),
                 {0.1 * i, 0, 0});
    }
    world.Drive(Hall({Ground(), Slab(7.5, -5, 0, 7.6, 5, 3)}), 2, 4.5, 0.1);
    EXPECT_TRUE(world.Check({{4, 0, 0}, {6.8, 0, 0}}).clear()) << sensor.rows;
  }
}

TEST(Clearing, ABarrierThatLiftsInFrontOfAWaitingVehicleOpensTheWay) {
  for (uint32_t seed = 0; seed < 4; ++seed) {
    BoxWorld world(k32Rings, 0.2, seed);
    const Solids closed = Hall({Ground(), Slab(6, -2, 0.9, 6.08, 2, 0.98)});
    world.Drive(closed, 1.5, 3.5, 0.25);
    for (int i = 0; i < 5; ++i) world.Scan(closed, {3.5, 0, 0});
    ASSERT_TRUE(world.Check({{4, 0, 0}, {7, 0, 0}}).first_blocked);
    for (int i = 0; i < 20; ++i) world.Scan(Hall({Ground()}), {3.5, 0, 0});
    EXPECT_TRUE(world.Check({{4, 0, 0}, {7, 0, 0}}).clear()) << seed;
  }
}

TEST(Clearing, ARayWithItsReturnBeyondTheGreatestRangeStillClears) {
  Mapper mapper = Must(Mapper::Create({.classes = {{"thing", {1}}}, .max_range_m = 5}));
  const std::vector<Eigen::Vector3f> near = {{3.1F, 0.1F, 0.1F}}, far = {{31, 1, 1}};
  const std::vector<uint32_t> label = {1};
  for (int i = 0; i < 5; ++i)
    Must(mapper.Add({.source = "a",
                     .id = uint64_t{1} + i,
                     .time_ns = i,
                     .points = i == 0 ? near : far,
                     .labels = label}));
  EXPECT_THAT(
      Must(mapper.Query({{{3.1, 0.1, 0.1}, {6.2, 0.2, 0.2}}}, {Detail::kNone, true})).occupancy,
      ElementsAre(Occupancy::kFree, Occupancy::kUnknown));
}

TEST(OwnBody, ItsReturnsAreDroppedAndAPersonBesideItIsSeen) {
  const Body body = {{{-1, -0.6, -0.9}, {2.05, 0.6, -0.3}}};
  const auto scene = [](double x) {
    return Hall({Ground(), Slab(x - 0.95, -0.55, 0.15, x + 2, 0.55, 0.65),
                 Slab(1.5, 0.65, 0, 1.8, 1, 1.8)});
  };
  BoxWorld world(k32Rings, 0.2, 3, body);
  const PointCounts counts = world.Scan(scene(0), {0, 0, 0}).points;
  EXPECT_GT(counts.on_body, 500);
  EXPECT_EQ(counts.out_of_range, counts.on_body);
  EXPECT_FALSE(world.Check({{0, 0, 0}, {2, 0, 0}}, 0.2).first_blocked);
  EXPECT_THAT(world.Costs(Patch(1.5, 0.65, 1.5, 1)), Contains(kBlockedCost));
}

TEST(OwnBody, KittisCarDoesNotBlindAnotherVehicleThatUsesItsClasses) {
  BoxWorld world(k64Rings, 0.2, 5, PresetSpec("semantic-kitti")->body);
  const Solids scene = Hall({Ground(), Slab(2, 0, 0, 2.03, 0.03, 1.2)});
  EXPECT_EQ(world.Scan(scene, {0, 0, 0}).points.on_body, 0);
  world.Drive(scene, -3, 1.5);
  EXPECT_TRUE(world.Check({{1, 0, 0}, {3, 0, 0}}).first_blocked);
}

TEST(OwnBody, TheSpaceThatItDroveThroughHoldsNoObstacle) {
  BoxWorld world(k32Rings, 0.2, 4, {{{-1, -0.6, -0.9}, {1, 0.6, 0.5}}});
  world.Scan(Hall({Ground(), Slab(3, 0, 0.5, 3.05, 0.05, 0.6)}), {1, 0, 0});
  ASSERT_TRUE(world.Check({{2, 0, 0}, {4, 0, 0}}).first_blocked);
  world.Scan(Hall({Ground()}), {3.5, 0, 0});
  EXPECT_FALSE(world.Check({{2, 0, 0}, {4, 0, 0}}).first_blocked);
  EXPECT_THAT(world.States({{3, 0, 0.55}}), ElementsAre(Occupancy::kFree));
}

}  // namespace
}  // namespace rvsm
