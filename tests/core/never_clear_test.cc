// The first invariant, over random scenes, sensors and places in the grid.
#include "tests/support/box_world.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

constexpr std::array<Sensor, 4> kSensors = {k16Rings, k32Rings, k64Rings, kDepthCamera};

// Something in the way, whose near side is at `x`.
Solid RandomObstacle(std::mt19937& random, double x) {
  const double y = Uniform(random, -0.25, 0.2), z = Uniform(random, 0.5, 1.1);
  const double size = Uniform(random, 0.2, 1);
  switch (random() % 5) {
    case 0:  // A block.
      return Slab(x, y - size / 2, 0, x + size, y + size / 2, Uniform(random, 0.4, 1));
    case 1:  // A table's top.
      return Slab(x, y - 1, z, x + size, y + 1, z + Uniform(random, 0.04, 0.06));
    case 2:  // A barrier's arm.
      return Slab(x, -3, z, x + 0.08, 3, z + Uniform(random, 0.05, 0.1));
    case 3:  // A pole.
      return Slab(x, y, 0, x + 0.04, y + Uniform(random, 0.03, 0.1), 1.5);
    default:  // An open door, seen from its edge.
      return Slab(x, y, 0, x + 0.9, y + 0.04, 2);
  }
}

constexpr int kFirstThinned = 1'000'000;

class NeverClear : public testing::TestWithParam<int> {
 protected:
  NeverClear() {
    if (GetParam() >= kFirstThinned) world_.Thin();
  }

  // Drives at the hazard, away from it or both, while someone walks across in front of it.
  template <typename Saw>
  void Drive(const Solids& scene, Saw saw) {
    const int plan = static_cast<int>(random_() % 3), scans = 24;
    const double walker_x = Uniform(random_, 5.2, 5.65), y = Uniform(random_, -0.3, 0.3);
    for (int i = 0; i < scans; ++i) {
      const double share = static_cast<double>(i) / (scans - 1);
      const double near = plan == 0 ? share : plan == 1 ? 1 - share : 1 - std::abs(2 * share - 1);
      Solids now = scene;
      if (i < scans / 2)
        now.push_back(Slab(walker_x, 0.2 * i - 1.2, 0, walker_x + 0.3, 0.2 * i - 0.8, 1.75));
      world_.Scan(Hall(now), {6.5 * near - 2, y, 0});
      saw(world_.returns);
    }
  }

  // Whatever path is clear lies on free cells of the costmap, and one on free cells is clear.
  void ExpectPathsAgreeWithTheCostmap() {
    const Eigen::Vector3d start(3.5, 0, 0);
    for (int i = 0; i < 3; ++i) {
      const Eigen::Vector3d end(Uniform(random_, 4, 8), Uniform(random_, -1.5, 1.5), 0);
      std::vector<Eigen::Vector3d> along;
      for (int k = 0; k <= 5000; ++k) along.emplace_back(start + (end - start) * k / 5000);
      const bool free = std::ranges::max(world_.Costs(along, start)) == 0;
      EXPECT_EQ(world_.Check({start, end}, 0).clear(), free) << end.transpose();
    }
  }

  const double voxel_m_ = GetParam() / 4 % 2 == 0 ? 0.2 : 0.05;
  BoxWorld world_{kSensors[GetParam() % 4], voxel_m_, static_cast<uint32_t>(GetParam())};
  std::mt19937& random_ = world_.random;
};

TEST_P(NeverClear, ThroughAnObstacleThatWasHit) {
  const Solid obstacle = RandomObstacle(random_, 6);
  const Solid around(obstacle.min().array() - 1e-6, obstacle.max().array() + 1e-6);
  std::vector<Eigen::Vector3d> hits;
  Drive({Ground(), obstacle}, [&](const std::vector<Eigen::Vector3d>& returns) {
    std::ranges::copy_if(returns, std::back_inserter(hits), [&](const Eigen::Vector3d& point) {
      return around.contains(point) && point.z() > 0.36 && std::abs(point.y()) < 0.28;
    });
  });
  if (!hits.empty()) {
    EXPECT_FALSE(world_.Check({{4, 0, 0}, {8, 0, 0}}).clear());
    // Noise moves a few returns into the next column.
    EXPECT_LE(std::ranges::count(world_.Costs(hits, {{4, 0, 0}}), 0), 1 + hits.size() / 5)
        << obstacle.min().transpose() << " to " << obstacle.max().transpose();
    // Each hit is within the diagonal of a column of the surface, with the floor left out or not.
    EXPECT_THAT(world_.DistancesAt(hits, {.min_height_m = 0.25, .unknown = UnknownSpace::kFree}),
                Each(testing::Lt(1.5 * voxel_m_)));
  }
  EXPECT_GT(std::ranges::count(world_.Costs(Patch(3.5, -0.5, 4.5, 0.5)), 0), 110) << "of 121";
  ExpectPathsAgreeWithTheCostmap();
}

TEST_P(NeverClear, OverAHole) {
  const double far = 6 + Uniform(random_, 1.05, 3), side = Uniform(random_, 0.6, 5);
  Solids scene = {Ground(-9, 6), Ground(far), Slab(6, side, -6, far, 5, 0),
                  Slab(6, -5, -6, far, -side, 0)};
  const auto kind = random_() % 3;  // A pit, stairs, or a shaft that returns nothing.
  if (kind == 0) scene.push_back(Ground(6, far, -Uniform(random_, 0.45, 3)));
  for (int i = 0; kind == 1 && 6 + 0.28 * i < far; ++i)
    scene.push_back(Ground(6 + 0.28 * i, 6.28 + 0.28 * i, -0.17 * (i + 1)));
  Drive(scene, [](const auto& /*returns*/) {});
  EXPECT_FALSE(world_.Check({{4, 0, 0}, {6.8, 0, 0}}).clear());
  // One stair down is within the step, and a column on the edge holds some floor.
  const double edge = 1.5 * voxel_m_ + 0.05;
  EXPECT_THAT(world_.Costs(Patch(6 + edge + (kind == 1 ? 0.28 : 0), -0.25, far - edge, 0.25)),
              Each(testing::Ge(kBlockedCost)));
  EXPECT_GT(std::ranges::count(world_.Costs(Patch(3.5, -0.5, 4.5, 0.5)), 0), 110) << "of 121";
  ExpectPathsAgreeWithTheCostmap();
}

// RVSM_SCENES asks for a longer search.
int SceneCount() {
  const char* wanted = std::getenv("RVSM_SCENES");  // NOLINT(concurrency-mt-unsafe)
  return wanted != nullptr ? std::stoi(wanted) : 24;
}

INSTANTIATE_TEST_SUITE_P(Seed, NeverClear, testing::Range(0, SceneCount()));
INSTANTIATE_TEST_SUITE_P(Thinned, NeverClear,
                         testing::Range(kFirstThinned, kFirstThinned + SceneCount() / 3));

}  // namespace
}  // namespace rvsm
