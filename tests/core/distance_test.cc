#include "core/space/region.h"
#include "tests/support/box_world.h"
#include "tests/support/plaza.h"

namespace rvsm {
namespace {

using ::testing::FloatNear;

DistanceOptions Anywhere() { return {.unknown = UnknownSpace::kFree}; }

// The ground at a thing's foot may have the thing's class, if it shares a cell with it.
auto AtFoot(float distance_m) {
  return testing::AllOf(testing::Gt(distance_m - 0.1F), testing::Lt(distance_m + 0.03F));
}

class DistancesByVoxel : public testing::TestWithParam<double> {};

TEST_P(DistancesByVoxel, AreThoseOfTheSceneWithItsDirectionsAndClasses) {
  const Eigen::Vector3d offset(500'000.03, 4'000'000.11, -31.87);
  const Plaza plaza(GetParam(), offset);
  const std::vector<Eigen::Vector3d> places = plaza.OpenPlaces(1500);
  std::vector<Eigen::Vector3d> moved;
  for (const Eigen::Vector3d& place : places) moved.emplace_back(place + offset);
  for (const bool ground : {true, false}) {
    DistanceOptions options = Anywhere();
    options.max_distance_m = 10, options.min_height_m = ground ? 0 : 0.25;
    const Distances found = Must(plaza.mapper.QueryDistances(moved, options));
    double error_m = 0, aligned = 0, named = 0;
    for (size_t i = 0; i < places.size(); ++i) {
      const auto [way, label] = plaza.WayTo(places[i], ground);
      ASSERT_NEAR(found.distance_m[i], way.norm(), 0.1) << places[i].transpose() << " " << ground;
      error_m += std::abs(found.distance_m[i] - way.norm()) / 1500;
      aligned += found.gradient[i].cast<double>().dot(way.normalized()) > 0.93 ? 1 : 0;
      named += found.surface_class[i] == label ? 1 : 0;
    }
    EXPECT_LT(error_m, 0.03);
    EXPECT_GT(aligned, 1455);
    EXPECT_GT(named, 1455);
  }
}

INSTANTIATE_TEST_SUITE_P(Metres, DistancesByVoxel, testing::Values(0.2, 0.08, 0.31, 0.4));

TEST(Distances, ChangeNoFasterThanThePlaceAndAlongTheirGradient) {
  const Plaza plaza;
  const Eigen::Vector3d step = 0.004 * Eigen::Vector3d(18, 11, -1).normalized();
  std::vector<Eigen::Vector3d> line;
  for (int i = 0; i < 5000; ++i) line.emplace_back(Eigen::Vector3d(-8.5, -5, 1.2) + i * step);
  for (const UnknownSpace unknown : {UnknownSpace::kFree, UnknownSpace::kObstacle}) {
    const Distances found =
        Must(plaza.mapper.QueryDistances(line, {.max_distance_m = 1, .unknown = unknown}));
    int smooth = 0;
    for (size_t i = 1; i < line.size(); ++i) {
      const double change = found.distance_m[i] - found.distance_m[i - 1];
      ASSERT_LE(std::abs(change), step.norm() + 1e-5) << line[i].transpose();
      smooth += std::abs(change - found.gradient[i].cast<double>().dot(step)) < 2e-4 ? 1 : 0;
    }
    EXPECT_GT(smooth, 4800);
  }
}

TEST(Distances, OfAPlaceDoNotDependOnTheOthersAndAGridGivesThoseOfItsCentres) {
  const Plaza plaza;
  // It has more cells than a brick, and than the field sorts at once.
  const DistanceGridQuery query{{Eigen::Vector3d(-6, -5, -0.3), Eigen::Vector3d(6.05, 5, 0.9)},
                                0.1,
                                {.unknown = UnknownSpace::kObstacle}};
  const DistanceGrid grid = Must(plaza.mapper.QueryDistanceGrid(query));
  ASSERT_THAT(grid.size, ElementsAre(121, 100, 12));
  std::vector<Eigen::Vector3d> centres;
  TileRange{{}, {120, 99, 11}}.ForEach([&](const TileKey& cell) {
    centres.emplace_back(query.box.min().array() +
                         0.1 * (Eigen::Array3d(cell.x, cell.y, cell.z) + 0.5));
  });
  const Distances all = Must(plaza.mapper.QueryDistances(centres, query.options));
  EXPECT_TRUE(grid.cells.distance_m == all.distance_m && grid.cells.gradient == all.gradient &&
              grid.cells.surface_class == all.surface_class);
  EXPECT_TRUE(grid.cells.occupancy ==
              Must(plaza.mapper.Query(centres, {Detail::kNone, true})).occupancy);
  for (size_t i = 0; i < centres.size(); i += 1009) {
    const Distances one = plaza.At(centres[i], query.options);
    ASSERT_EQ(one.distance_m[0], all.distance_m[i]);
    ASSERT_EQ(one.gradient[0], all.gradient[i]);
  }
}

TEST(Distances, AreToTheChosenClassesAndEndAtTheGreatest) {
  const Plaza plaza;
  const Eigen::Vector3d place(4, 0, 1);
  const auto expect = [&](const DistanceOptions& options, float distance_m, uint32_t label) {
    const Distances found = plaza.At(place, options);
    EXPECT_THAT(found.distance_m[0], AtFoot(distance_m));
    EXPECT_EQ(found.surface_class[0], label);
  };
  expect({}, 1, sim::kRoad);
  expect({.without_classes = {sim::kRoad}}, 2.1F, sim::kCar);
  expect({.only_classes = {sim::kPerson, sim::kPole}}, 2.7F, sim::kPerson);
  expect({.only_classes = {sim::kPerson, sim::kPole}, .without_classes = {sim::kPerson}}, 5,
         kNoClass);
  expect({.max_distance_m = 30, .only_classes = {sim::kPole}}, 7.23F, sim::kPole);
  const Distances none = plaza.At(place, {.max_distance_m = 0.9});
  EXPECT_EQ(none.distance_m[0], 0.9F);
  EXPECT_TRUE(none.gradient[0].isZero());
}

TEST(Distances, TreatUnknownSpaceAsTheCallerChooses) {
  const Plaza plaza;
  const Eigen::Vector3d behind_wall(11, 0, 1), nowhere(NAN, 0, 0);
  const Distances unanswered = plaza.At(behind_wall);
  EXPECT_TRUE(std::isnan(unanswered.distance_m[0]) && unanswered.gradient[0].array().isNaN().all());
  EXPECT_EQ(unanswered.occupancy[0], Occupancy::kUnknown);
  EXPECT_NEAR(plaza.At(behind_wall, Anywhere()).distance_m[0], 11 - 9.13, 0.04);
  EXPECT_EQ(plaza.At(behind_wall, Anywhere()).occupancy[0], Occupancy::kUnknown);
  EXPECT_TRUE(std::isnan(plaza.At(nowhere, Anywhere()).distance_m[0]));
  const DistanceOptions only_unknown{
      .max_distance_m = 1.5, .only_classes = {sim::kSign}, .unknown = UnknownSpace::kObstacle};
  for (const Eigen::Vector3d& place : {behind_wall, nowhere})
    EXPECT_EQ(plaza.At(place, only_unknown).distance_m[0], 0);

  for (const Eigen::Vector3d& place : plaza.OpenPlaces(25)) {
    std::vector<Eigen::Vector3d> voxels;
    TileRange{{-8, -8, -8}, {8, 8, 8}}.ForEach([&](const TileKey& step) {
      voxels.emplace_back(
          0.2 * ((place / 0.2).array().floor() + Eigen::Array3d(step.x, step.y, step.z) + 0.5));
    });
    const Answers states = Must(plaza.mapper.Query(voxels, {Detail::kNone, true}));
    double least_m = 1.5;
    for (size_t i = 0; i < voxels.size(); ++i) {
      if (states.occupancy[i] == Occupancy::kUnknown)
        least_m =
            std::min(least_m, ((voxels[i] - place).array().abs() - 0.1).max(0).matrix().norm());
    }
    EXPECT_NEAR(plaza.At(place, only_unknown).distance_m[0], least_m, 1e-4);
  }
}

TEST(Distances, FollowWhatComesAndGoesBeforeAnyTraining) {
  Plaza plaza;
  const DistanceOptions people{.only_classes = {sim::kPerson}},
      things{.without_classes = {sim::kRoad}};
  const Eigen::Vector3d by_old(4, -1.7, 1), by_new(-4, 2, 1);
  EXPECT_NEAR(plaza.At(by_old, people).distance_m[0], 1, 0.03);
  EXPECT_EQ(plaza.At(by_new, people).distance_m[0], 5);

  plaza.scene.shapes.back().bounds.translate(Eigen::Vector3d(-8, 6.1, 0));
  plaza.Scan(0, 0);
  for (const DistanceOptions& options : {people, things}) {
    EXPECT_NEAR(plaza.At(by_new, options).distance_m[0], 1, 0.03);
    EXPECT_EQ(plaza.At(by_new, options).surface_class[0], sim::kPerson);
  }
  plaza.ScanAll();
  for (int trained = 0; trained < 2; ++trained, Must(plaza.mapper.Train())) {
    EXPECT_EQ(plaza.At(by_old, people).distance_m[0], 5) << trained;
    EXPECT_THAT(plaza.At(by_old, things).distance_m[0], AtFoot(3.8F)) << trained;
  }
}

TEST(Distances, CountWhatComesToShareACellWithSomethingThatWasSeenFarMore) {
  for (const double tile_m : {4, 8}) {
    MapSpec spec = sim::StreetSpec("map");
    spec.tile_size_m = tile_m;
    Mapper mapper = Must(Mapper::Create(spec));
    sim::Scene scene{{Block(sim::kBuilding, {8.37, -5, 0}, {9, 5, 3})}};
    for (int i = 0; i < 42; ++i) {
      if (i == 40) {
        scene.shapes.push_back(Block(sim::kPerson, {8.07, 2, 0}, {8.35, 2.4, 1.7}));
        scene.shapes.push_back(Block(sim::kCar, {6.05, -3.35, 0}, {6.35, -3.05, 0.15}));
      }
      Must(mapper.Add(sim::ScanScene(scene, 0.03 * (i % 7), 0, i,
                                     {.columns = 500, .max_range_m = 11, .noisy_labels = false})
                          .ToBatch(i)));
    }
    Must(mapper.Train());
    const auto distance = [&](const Eigen::Vector3d& place, DistanceOptions options) {
      options.unknown = UnknownSpace::kFree;
      return Must(mapper.QueryDistances({&place, 1}, options)).distance_m[0];
    };
    EXPECT_NEAR(distance({7.07, 2.2, 1}, {.only_classes = {sim::kPerson}}), 1, 0.08) << tile_m;
    EXPECT_NEAR(distance({5.05, -3.2, 0.1}, {.only_classes = {sim::kCar}}), 1, 0.08) << tile_m;
    EXPECT_NEAR(distance({5.05, -3.2, 0.1}, {.without_classes = {sim::kRoad}}), 1, 0.08) << tile_m;
  }
}

// Their tops are at most 0.2 m above the ground that the sensor is on.
TEST(Distances, AboveALeastHeightKeepWhatStandsOnLowerGround) {
  for (const double drop_m : {0.15, 0.3, 0.6, 1.2}) {
    BoxWorld world(k32Rings, 0.2, 1);
    const Solid thing = Slab(7, -0.4, -drop_m, 7.4, 0.4, 0.19);
    world.Drive(Hall({Ground(-9, 5), Ground(5, 16, -drop_m), thing}), 0, 3);
    const std::vector<float> found = world.DistancesAt(
        {{6.7, 0, 0.15}, {3.5, 0, 0.3}}, {.min_height_m = 0.25, .unknown = UnknownSpace::kFree});
    EXPECT_LT(found[0], 0.36) << drop_m;
    EXPECT_GT(found[1], 1.3) << drop_m;
  }
}

TEST(PlanarDistances, EndAtADropAndLeaveTheCostmapOnItsOwnLevel) {
  for (const double drop_m : {1.2, 5.0}) {
    BoxWorld world(k32Rings, 0.2, 1);
    world.Drive(Hall({Ground(-9, 6), Ground(6, 16, -drop_m)}), 0, 4);
    const Solid box = Slab(5, -0.3, -2, 5.4, 0.3, 1);
    const Costmap with = world.PlanarOver(box, 8);
    EXPECT_THAT(with.cost, Each(0));
    EXPECT_EQ(with.cost, world.PlanarOver(box, 0).cost);
    EXPECT_THAT(with.distance_m, Each(FloatNear(0.8F, 0.55F)));
  }
}

// The model calls both things road. A cloud without a sensor has no floor to go by, either.
TEST(Distances, LeaveOutTheGroundWithItsStrayLabelsButNotWhatStandsOnIt) {
  Cloud cloud = Kerbside({0, 0, 0.1});
  std::mt19937 random(1);
  for (uint32_t& label : cloud.labels) label = random() % 20 == 0 ? sim::kFence : label;
  for (const double z : {0.25, 0.3, 0.35}) cloud.Add({1.1, 1.1, z}, 999);
  cloud.Add({6.1, 6.1, 0.55}, sim::kCar);
  Mapper mapper = Must(Mapper::Create(sim::StreetSpec("map")));
  Must(mapper.Add(cloud.ToBatch()));
  Must(mapper.Train());
  DistanceOptions options = Anywhere();
  options.without_classes = {sim::kRoad, sim::kSidewalk};
  const std::vector<Eigen::Vector3d> places = {{1.1, 4.1, 0.3}, {6.1, 3.1, 0.55}};
  const Distances found = Must(mapper.QueryDistances(places, options));
  EXPECT_THAT(found.distance_m, Each(FloatNear(3, 0.03F)));
  EXPECT_THAT(found.surface_class, ElementsAre(kNoClass, sim::kCar));
}

TEST(Distances, ReachBothEdgesOfWhatAColumnHolds) {
  Cloud cloud;
  for (int i = 0; i < 100; ++i) {
    for (int k = 0; k < 100; ++k) cloud.Add({2.1, 0.005 + 0.01 * i, 0.005 + 0.01 * k}, sim::kFence);
  }
  Mapper mapper = Must(Mapper::Create(sim::StreetSpec("map")));
  Must(mapper.Add(cloud.ToBatch()));
  const std::vector<Eigen::Vector3d> places = {
      {2.1, -1, 0.5}, {2.1, 2, 0.5}, {2.1, 0.5, 2}, {2.1, 0.5, -1}};
  EXPECT_THAT(Must(mapper.QueryDistances(places, Anywhere())).distance_m,
              Each(FloatNear(1, 0.05F)));
}

TEST(Distances, RefuseWhatIsOutOfBounds) {
  const Mapper mapper = Must(Mapper::Create(sim::StreetSpec("map")));
  EXPECT_TRUE(Must(mapper.QueryDistances({})).distance_m.empty());
  for (const double metres : {-1.0, 32.1, double{NAN}})
    EXPECT_THAT(mapper.QueryDistances({}, {.max_distance_m = metres}), IsInvalid("from 0 to 32"));
  EXPECT_THAT(mapper.QueryDistances({}, {.only_classes = {11}}), IsInvalid("no class 11"));
  for (const double metres : {0.2, 0.8})
    EXPECT_THAT(mapper.QueryDistances({}, {.min_height_m = metres}), IsInvalid("from 0.25 to 0.7"));
  const Eigen::AlignedBox3d box(Eigen::Vector3d::Zero(), Eigen::Vector3d::Constant(52));
  EXPECT_THAT(mapper.QueryDistanceGrid({box, 0.2}), IsInvalid("the limit is 16777216"));
  EXPECT_THAT(mapper.QueryDistanceGrid({box, 0}), IsInvalid("resolution"));
}

TEST(PlanarDistances, AreToTheNearestPartOfABlockedCellEvenOutsideTheBox) {
  const Plaza plaza;
  const auto box = [](double x, double y) {
    return Eigen::AlignedBox3d(Eigen::Vector3d(-x, -y, -1), Eigen::Vector3d(x, y, 2));
  };
  const Costmap wide = Must(plaza.mapper.GetCostmap({box(14, 9.6), 0.4}));
  EXPECT_TRUE(wide.distance_m.empty());
  for (const UnknownSpace unknown :
       {UnknownSpace::kNoAnswer, UnknownSpace::kObstacle, UnknownSpace::kFree}) {
    const Costmap map = Must(plaza.mapper.GetCostmap(
        {.box = box(10.4, 5.6), .resolution_m = 0.4, .max_distance_m = 2.5, .unknown = unknown}));
    ASSERT_GT(std::ranges::count(map.cost, kUnknownCost), 0);
    const auto centre = [](const Costmap& of, size_t i) -> Eigen::Array2d {
      const size_t row = i / of.width;
      return of.origin.head<2>().array() + 0.4 * (Eigen::Array2d(i % of.width, row) + 0.5);
    };
    std::vector<Eigen::Array2d> obstacles;
    for (size_t k = 0; k < wide.cost.size(); ++k) {
      if (wide.cost[k] == kBlockedCost ||
          (wide.cost[k] == kUnknownCost && unknown == UnknownSpace::kObstacle))
        obstacles.push_back(centre(wide, k));
    }
    const auto distance = [&](const Eigen::Array2d& at) {
      double least_m = 2.5;
      for (const Eigen::Array2d& cell : obstacles) {
        least_m = std::min(least_m, std::hypot(std::max(std::abs(cell.x() - at.x()) - 0.2, 0.0),
                                               std::max(std::abs(cell.y() - at.y()) - 0.2, 0.0)));
      }
      return least_m;
    };
    for (size_t i = 0; i < map.cost.size(); ++i) {
      if (unknown == UnknownSpace::kNoAnswer && map.cost[i] == kUnknownCost) {
        ASSERT_TRUE(std::isnan(map.distance_m[i]));
        continue;
      }
      ASSERT_NEAR(map.distance_m[i], distance(centre(map, i)), 1e-4) << centre(map, i).transpose();
      // Going back along the gradient for that distance ends on an obstacle.
      const Eigen::Array2d end =
          centre(map, i) - map.distance_m[i] * map.gradient[i].cast<double>().array();
      ASSERT_NEAR(distance(end), map.distance_m[i] == 2.5 ? 2.5 : 0, 1e-4);
    }
  }
  EXPECT_THAT(plaza.mapper.GetCostmap({.box = box(1, 1), .max_distance_m = 26}),
              IsInvalid("from 0 to 25"));
}

}  // namespace
}  // namespace rvsm
