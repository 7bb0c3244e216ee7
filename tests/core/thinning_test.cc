#include "tests/support/box_world.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

class Thinning : public testing::TestWithParam<Sensor> {
 protected:
  // The vehicle comes up and parks.
  Thinning() {
    world_.Thin();
    world_.Drive(Hall({Ground()}), -3, 2);
    Watch({Ground()}, 30);
  }

  // Returns the share of the returns that was sent.
  double Watch(const Solids& scene, int scans) {
    double sent = 0, seen = 0;
    for (int i = 0; i < scans; ++i) {
      sent += static_cast<double>(world_.Scan(Hall(scene), {2, 0, 0}).points.sent());
      seen += static_cast<double>(world_.returns.size());
    }
    return sent / seen;
  }
  PathCheck Way() const { return world_.Check({{4, 0, 0}, {6.6, 0, 0}}); }

  BoxWorld world_{GetParam(), 0.2, 3};
};

TEST_P(Thinning, AStillSceneCostsLittleAndStaysClear) {
  EXPECT_LT(Watch({Ground()}, 200), 0.03);
  EXPECT_TRUE(Way().clear());
}

TEST_P(Thinning, ANewObstacleBlocksAtOnceAndForGoodUntilItLeaves) {
  for (const Solid& thing : {Slab(5.5, -0.5, 0, 6.3, 0.5, 1.2), Slab(5.5, 0, 0, 5.8, 0.4, 1.7)}) {
    for (int i = 0; i < 120; ++i) {
      Watch({Ground(), thing}, 1);
      ASSERT_TRUE(Way().first_blocked) << i;
    }
    Watch({Ground()}, 10);
    // Even the camera's whole pictures are too coarse to clear a thing's edges so soon.
    EXPECT_TRUE(GetParam().camera || !Way().first_blocked);
  }
}

TEST_P(Thinning, AHoleThatOpensIsNotClear) {
  Watch({Ground(-9, 5), Ground(5, 6.5, -0.6), Ground(6.5)}, 6);
  EXPECT_FALSE(Way().clear());
}

TEST(Thinner, PointsOnTheFacesOfVoxelsLeaveNoVoxelOut) {
  const MapSpec spec{.classes = {{"thing", {1}}}};
  Mapper whole = Must(Mapper::Create(spec)), thinned = Must(Mapper::Create(spec));
  Thinner thinner(spec, 0.01);
  std::vector<Eigen::Vector3f> points;
  std::vector<Eigen::Vector3d> places;
  for (const Eigen::Vector3d& floor : Patch(1, -4, 10, 4, -1.6))
    points.emplace_back(floor.cast<float>());
  for (int64_t scan = 0; scan < 2; ++scan) {
    const std::vector<uint32_t> labels(points.size(), 1);
    const Batch batch{.source = "a",
                      .id = static_cast<uint64_t>(scan),
                      .time_ns = scan,
                      .map_from_sensor = Eigen::Isometry3d(Eigen::Translation3d(0, 0, 1.7)),
                      .points = points,
                      .labels = labels};
    BatchArrays arrays;
    Must(whole.Add(batch)), Must(thinned.Add(thinner.Thin(batch, arrays)));
    for (const Eigen::Vector3d& at : Patch(-1.3, 0.25, -0.7, 1.55, 0, 0.05)) {
      points.emplace_back(Eigen::Vector3d(7, at.x(), at.y() - 1.7).cast<float>());
      places.emplace_back(batch.map_from_sensor * points.back().cast<double>());
    }
  }
  for (const Mapper* map : {&whole, &thinned})
    EXPECT_THAT(Must(map->Query(places, {Detail::kNone, true})).occupancy,
                Each(Occupancy::kOccupied));
}

INSTANTIATE_TEST_SUITE_P(Sensors, Thinning, testing::Values(k32Rings, k64Rings, kDepthCamera));

}  // namespace
}  // namespace rvsm
