#include <random>
#include "core/planning/costmap.h"
#include "core/planning/path_check.h"
#include "core/planning/ray_cast.h"
#include "core/query/grid_query.h"
#include "rvsm/mapper.h"
#include "tests/support/expect.h"
#include "tests/support/memory_map.h"

namespace rvsm {
namespace {

Eigen::AlignedBox3d Between(const Eigen::Vector3d& low, const Eigen::Vector3d& high) {
  return {low, high};
}

// A 5% slope, road for y < 3 and sidewalk beyond, with a box on it and a roof over part of it.
class Slope : public testing::Test {
 protected:
  Slope() {
    const sim::Scene scene{
        {Block(sim::kCar, {10.1, -0.9, 0}, {11.9, 0.9, 1.4}),
         Block(sim::kBuilding, {2, -8, 2.9}, {6, -4, 3})},
        0.05,
        [](double /*x*/, double y) { return y < 3 ? sim::kRoad : sim::kSidewalk; }};
    int index = 0;
    for (const double x : {-4, 3, 11, 19, 26}) {
      for (const double y : {-4.5, 4.5})
        map_.Add(sim::ScanScene(scene, x, y, 1,
                                {.columns = 720, .max_range_m = 30, .noisy_labels = false})
                     .ToBatch(index++));
    }
    map_.Train();
  }

  absl::StatusOr<Costmap> CostmapOf(const CostmapQuery& query) {
    return BuildCostmap(reader_, query);
  }
  absl::StatusOr<PathCheck> Check(const PathQuery& query) { return CheckPath(reader_, query); }

  MemoryMap map_{sim::StreetSpec("map")};
  MapReader reader_ = map_.Reader();
  const Eigen::AlignedBox3d box_ = Between({0, -8, -3}, {22, 8, 6});
};

TEST_F(Slope, CostmapBlocksOnlyAtTheBoxAtAnyResolution) {
  for (const double resolution : {0.05, 0.2, 0.7}) {
    const Costmap costmap = Must(CostmapOf({box_, resolution}));
    for (size_t i = 0; i < costmap.cost.size(); ++i) {
      const size_t row = i / costmap.width;
      const double x = (static_cast<double>(i % costmap.width) + 0.5) * resolution,
                   y = (static_cast<double>(row) + 0.5) * resolution - 8;
      const double outside = std::max(std::abs(x - 11), std::abs(y)) - 0.9;
      if (outside > 0.2 + resolution / 2) {
        // Unseen ground in the box's own voxels cannot be shown to be free.
        const bool beside = outside < 0.4 + resolution / 2;
        ASSERT_TRUE(costmap.cost[i] == 0 || (beside && costmap.cost[i] == kUnknownCost))
            << x << " " << y;
        ASSERT_NEAR(costmap.ground_height[i] - 3, 0.05 * x, 0.06);
        ASSERT_TRUE(std::abs(y - 3) < 0.3 ||
                    costmap.ground_class[i] == (y < 3 ? sim::kRoad : sim::kSidewalk))
            << x << " " << y;
      } else if (outside < 0) {
        ASSERT_GE(costmap.cost[i], kBlockedCost) << x << " " << y;
        ASSERT_TRUE(outside < -0.1 || costmap.cost[i] == kBlockedCost);
      }
    }
  }
}

TEST_F(Slope, CostmapUsesTheCallersCostsAndBandAndMarksUnseenGroundUnknown) {
  Traversal traversal{.band_max_m = 3.5, .class_costs = std::vector<uint8_t>(sim::kLabelCount, 7)};
  traversal.class_costs[sim::kSidewalk] = 90;
  const auto cost_at = [&](double x, double y) {
    return Must(CostmapOf({Between({x, y, -3}, {x + 1, y + 1, 6}), 1, traversal})).cost[0];
  };
  EXPECT_EQ(cost_at(5, 0), 7);
  EXPECT_EQ(cost_at(5, 5), 90);
  EXPECT_EQ(cost_at(5, 100), kUnknownCost);
  const Cloud roof = Cloud().Add({3.5, -6.5, 2.9}, sim::kBuilding);
  Batch latest = roof.ToBatch();
  latest.time_ns = 100 * sim::kScanPeriodNs;
  map_.Add(latest);
  EXPECT_EQ(cost_at(3, -7), kBlockedCost) << "a tall vehicle hits the roof";
  traversal.band_max_m = 2;
  EXPECT_EQ(cost_at(3, -7), 7);
}

TEST_F(Slope, ManyRaysGetTheAnswersThatEachGetsAlone) {
  std::mt19937 random(5);
  std::uniform_real_distribution<double> spread(-1, 1);
  std::vector<Ray> rays;
  while (rays.size() < 300)
    rays.push_back({{10 * spread(random), 5 * spread(random), 2},
                    {spread(random), spread(random), spread(random)}});
  const RayHits together = Must(CastRays(reader_, rays, 1000));
  EXPECT_GT(std::ranges::count_if(together.hit_distance_m, [](float m) { return m < 50; }), 50);
  for (size_t i = 0; i < rays.size(); ++i) {
    const RayHits alone = Must(CastRays(reader_, {&rays[i], 1}, 1000));
    ASSERT_EQ(together.hit_distance_m[i], alone.hit_distance_m[0]);
    ASSERT_EQ(together.unknown_distance_m[i], alone.unknown_distance_m[0]);
    ASSERT_EQ(together.hit_class[i], alone.hit_class[0]);
  }
}

TEST_F(Slope, AnEchoBelowTheRoadBlocksNothing) {
  map_.Add(Cloud().Add({5, 0, -2.5}, 999).Add({5.2, 0, -2.4}, 999).ToBatch());
  EXPECT_THAT(Must(CostmapOf({Between({2, -2, -3}, {8, 2, 3})})).cost, Each(0));
}

TEST(Costmap, GroundSeenWithoutLabelsHasNoClassCost) {
  Cloud cloud;
  for (int x = 0; x < 80; ++x) {
    for (int y = 0; y < 80; ++y)
      cloud.Add({0.05 * x, 0.05 * y, 0.1}, y < 20 && x % 9 != 0 ? uint32_t{sim::kRoad} : kNoLabel);
  }
  Mapper mapper = Must(Mapper::Create(sim::StreetSpec("map")));
  Must(mapper.Add(cloud.ToBatch()));
  Must(mapper.Train());
  const auto costs = [&](double y, const Traversal& traversal) {
    return Must(mapper.GetCostmap({Between({1, y, -1}, {3, y + 0.6, 2}), 0.2, traversal})).cost;
  };
  const Traversal by_class{.class_costs = std::vector<uint8_t>(sim::kLabelCount, 7)};
  EXPECT_THAT(costs(0.2, by_class), Each(7));
  EXPECT_THAT(costs(2, by_class), Each(kUnknownCost));
  EXPECT_THAT(costs(2, {}), Each(0));
}

TEST(Costmap, APitIsNotFreeAndAPathOnAnUpperDeckMeetsThatDecksObstacles) {
  Cloud cloud = Kerbside();
  for (Eigen::Vector3d& p : cloud.points)
    p.z() -= p.x() > 2 && p.x() < 3.6 && p.y() > 2 && p.y() < 3.6 ? 1 : 0;
  Batch batch = cloud.ToBatch();
  batch.sensor_origin = Eigen::Vector3d(2.8, 2.8, 3.5);
  MemoryMap map(sim::StreetSpec("map"));
  map.Add(batch);
  MapReader reader = map.Reader();
  EXPECT_THAT(Must(BuildCostmap(reader, {Between({2.2, 2.2, -2}, {3.4, 3.4, 3})})).cost,
              Each(testing::Ge(kBlockedCost)));

  map.Add(Kerbside({0, 0, 3.8}).Add({5.1, 6.1, 4.5}, sim::kPole).ToBatch());
  const auto check_at = [&](double z) {
    return Must(CheckPath(reader, {{{1, 6.1, z}, {7, 6.1, z}}, 0.5}));
  };
  EXPECT_TRUE(check_at(1).clear());
  EXPECT_TRUE(check_at(3.8).first_blocked);
}

TEST_F(Slope, PathStopsWhereTheDiscMeetsTheBox) {
  const PathCheck check = Must(Check({{{0, 0, 0}, {20, 0, 1}}, 1}));
  ASSERT_TRUE(check.first_blocked);
  EXPECT_NEAR(check.first_blocked->distance_m, 10.1 - 1 - 0.15, 0.15);
  EXPECT_NEAR(check.first_blocked->position.x(), check.first_blocked->distance_m, 1e-6);
  EXPECT_EQ(check.clearance_m, 0);
}

TEST_F(Slope, ClearPathReportsItsClearanceAndItsGround) {
  const PathCheck check = Must(Check({{{0, 2.4, 0}, {20, 2.4, 1}, {20, 6, 1}}, 0.5}));
  EXPECT_TRUE(check.clear());
  EXPECT_NEAR(check.clearance_m, 2.4 - 0.9 - 0.5 - 0.1, 0.1);
  EXPECT_NEAR(check.length_m, 23.6, 1e-6);
  EXPECT_NEAR(check.class_lengths_m[sim::kRoad], 20.6, 0.3);
  EXPECT_NEAR(check.class_lengths_m[sim::kSidewalk], 3, 0.3);
}

TEST_F(Slope, PathIntoUnseenSpaceIsNotClear) {
  const PathCheck check = Must(Check({{{5, 0, 0}, {5, 200, 0}}, 0.5}));
  ASSERT_TRUE(check.first_unknown && !check.first_blocked);
  EXPECT_GT(check.first_unknown->distance_m, 8);
  EXPECT_LT(check.first_unknown->distance_m, 36);
}

TEST_F(Slope, RaysStopAtTheFirstOccupiedVoxelAndReportUnknownSpace) {
  const RayHits hits = Must(CastRays(
      reader_,
      {{{{5, 0.1, 1.1}, {3, 0, 0}}, {{18, 0.1, 1.3}, {-1, 0, 0}}, {{7, 0.1, 1.1}, {0, 0, 1}}}},
      50));
  EXPECT_NEAR(hits.hit_distance_m[0], 5, 1e-4) << "the voxel that holds x = 10.1 starts at 10";
  EXPECT_NEAR(hits.hit_distance_m[1], 6, 1e-4);
  EXPECT_THAT(hits.hit_class, ElementsAre(sim::kCar, sim::kCar, kNoClass));
  EXPECT_EQ(hits.unknown_distance_m[0], INFINITY);
  EXPECT_EQ(hits.hit_distance_m[2], INFINITY);
  EXPECT_LT(hits.unknown_distance_m[2], 5);
}

TEST_F(Slope, LongRaysMeetWhatTheVoxelsAlongThemHold) {
  constexpr double kRangeM = 300, kVoxelM = 0.2;
  std::mt19937 random(1);
  const auto within = [&random](double m) {
    return Eigen::Vector3d(Uniform(random, -m, m), Uniform(random, -m, m),
                           Uniform(random, 0, m / 4));
  };
  std::vector<Ray> rays;
  for (int i = 0; i < 600; ++i) {
    const Eigen::Vector3d origin = within(i % 2 == 0 ? 20 : 200);
    rays.push_back({origin, within(12) - Eigen::Vector3d::UnitZ() - origin});
    if (i % 5 == 0) rays.back().direction[i % 3] = 0;
  }
  const RayHits hits = Must(CastRays(reader_, rays, kRangeM));
  EXPECT_GT(
      std::ranges::count_if(hits.hit_distance_m, [](float m) { return m > 30 && m < kRangeM; }),
      50);

  for (size_t i = 0; i < rays.size(); ++i) {
    const Eigen::Vector3d origin = rays[i].origin, direction = rays[i].direction.normalized();
    std::vector<double> faces_m = {0};
    for (int axis = 0; axis < 3; ++axis) {
      for (int k = -2600; k <= 2600 && direction[axis] != 0; ++k) {
        const double at_m = (k * kVoxelM - origin[axis]) / direction[axis];
        if (at_m > 0 && at_m < kRangeM) faces_m.push_back(at_m);
      }
    }
    std::ranges::sort(faces_m);
    std::vector<Eigen::Vector3d> middles;
    for (size_t k = 0; k + 1 < faces_m.size(); ++k)
      middles.emplace_back(origin + (faces_m[k] + faces_m[k + 1]) / 2 * direction);
    Answers along;
    Must(reader_.Query(middles, {Detail::kNone, true}, along));
    const auto first = [&](Occupancy state) {
      const auto it = std::ranges::find(along.occupancy, state);
      return it == along.occupancy.end() ? kRangeM : faces_m[it - along.occupancy.begin()];
    };
    const double hit_m = first(Occupancy::kOccupied), unknown_m = first(Occupancy::kUnknown);
    EXPECT_NEAR(std::min<double>(hits.hit_distance_m[i], kRangeM), hit_m, 1e-3) << i;
    EXPECT_NEAR(std::min<double>(hits.unknown_distance_m[i], hit_m), std::min(unknown_m, hit_m),
                1e-3)
        << i;
  }
}

TEST_F(Slope, BadQueriesAreRefusedNamingTheLimit) {
  const auto grid = [this](const Eigen::AlignedBox3d& box, double resolution) {
    return QueryGrid(reader_, {box, resolution}, 10, [](GridChunk&) { return absl::OkStatus(); });
  };
  EXPECT_THAT(grid(Between({0, 2, 0}, {1, 1, 1}), 1), IsInvalid("inverted: its least y is 2"));
  EXPECT_THAT(grid(Between({0, 0, 0}, {1, NAN, 1}), 1), IsInvalid("must be finite"));
  EXPECT_THAT(grid(box_, 0), IsInvalid("resolution is 0"));
  EXPECT_THAT(grid(box_, NAN), IsInvalid("resolution is nan"));
  EXPECT_THAT(grid(box_, 0.001), IsInvalid("the limit is 1000000000"));
  EXPECT_THAT(grid(box_, 5000), IsInvalid("the limit is 1000000"));
  EXPECT_THAT(CostmapOf({box_, 0.001}), IsInvalid("the limit is 4000000"));
  EXPECT_THAT(CostmapOf({Between({0, 0, 0}, {900, 900, 1}), 10}),
              IsInvalid("the limit is 4000000"));
  EXPECT_THAT(CostmapOf({box_, 1, {.band_min_m = 3}}), IsInvalid("height band"));
  EXPECT_THAT(CostmapOf({box_, 1, {.class_costs = {1}}}), IsInvalid("1 class costs"));
  EXPECT_THAT(Check({{}, 1}), IsInvalid("waypoints"));
  EXPECT_THAT(Check({{{0, 0, 0}}, NAN}), IsInvalid("radius"));
  EXPECT_THAT(Check({{{0, 0, 0}, {0, 2e4, 0}}, 1}), IsInvalid("limit of 10000 m"));
  EXPECT_THAT(CastRays(reader_, {{{{0, 0, 0}, {0, 0, 0}}}}, 5), IsInvalid("ray 0"));
  EXPECT_THAT(CastRays(reader_, {}, 1e9), IsInvalid("at most 1000"));
}

TEST_F(Slope, OccupiedOnlyGridHasExactlyTheOccupiedCellsOfTheFullOne) {
  for (const double resolution : {0.13, 0.4, 1.7, 9.0}) {
    const auto occupied = [&](bool only) {
      std::map<uint64_t, uint8_t> cells;
      Must(QueryGrid(
          reader_,
          {Between({7.9, -3, -1}, {15, 4.1, 3}), resolution, {Detail::kBestClass, true}, only}, 500,
          [&](GridChunk& chunk) {
            EXPECT_LE(chunk.indices.size(), 500);
            for (size_t i = 0; i < chunk.indices.size(); ++i) {
              if (only || chunk.answers.occupancy[i] == Occupancy::kOccupied)
                cells[chunk.indices[i]] = chunk.answers.best_class[i];
            }
            return absl::OkStatus();
          }));
      return cells;
    };
    EXPECT_FALSE(occupied(true).empty());
    EXPECT_EQ(occupied(true), occupied(false));
  }
}

TEST(Grid, ACoarseCellHoldsAThinPoleAndIsNotFreeWhilePartIsUnknown) {
  Cloud cloud;
  for (int i = 0; i < 20; ++i) cloud.Add({9.7, 0.3, 0.5 + 0.1 * i}, sim::kPole);
  Batch batch = cloud.ToBatch();
  batch.sensor_origin = Eigen::Vector3d(0.3, 0.3, 2.5);
  MemoryMap map(sim::StreetSpec("map"));
  map.Add(batch);
  map.Train();
  MapReader reader = map.Reader();
  Answers cells;
  Must(QueryGrid(reader, {Between({0, 0, 0}, {10, 5, 5}), 5, {Detail::kBestClass, true}}, 10,
                 [&cells](GridChunk& chunk) {
                   cells = chunk.answers;
                   return absl::OkStatus();
                 }));
  EXPECT_THAT(cells.occupancy, ElementsAre(Occupancy::kUnknown, Occupancy::kOccupied));
  EXPECT_THAT(cells.best_class, ElementsAre(kNoClass, sim::kPole));
}

}  // namespace
}  // namespace rvsm
