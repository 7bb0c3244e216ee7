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

INSTANTIATE_TEST_SUITE_P(Sensors, Thinning, testing::Values(k32Rings, k64Rings, kDepthCamera));

}  // namespace
}  // namespace rvsm
