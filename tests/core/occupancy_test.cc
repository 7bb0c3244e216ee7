#include "tests/support/expect.h"
#include "tests/support/memory_map.h"

namespace rvsm {
namespace {

constexpr sim::LidarOptions kExactLabels{.columns = 900, .max_range_m = 60, .noisy_labels = false};

sim::Scene Yard(std::vector<sim::Shape> shapes = {}) {
  shapes.push_back(Block(sim::kBuilding, {20.1, -30, 0}, {21, 30, 8}));
  return {shapes};
}

// The whole scene is raised by `lift`, to put the ground anywhere within its voxels.
void AddScans(MemoryMap& map, const sim::Scene& scene, int first, int count, double lift = 0) {
  sim::Scan scan = sim::ScanScene(scene, 0, 0, first, kExactLabels);
  scan.map_from_sensor.translation().z() += lift;
  for (int i = first; i < first + count; ++i) map.Add(scan.ToBatch(i));
}

TEST(Occupancy, SpaceIsFreeBeforeAWallAndUnknownBehindItAndBelowTheRoad) {
  MemoryMap map(sim::StreetSpec("map"));
  AddScans(map, Yard(), 0, 5);
  EXPECT_EQ(map.At(10, 1, 1).occupancy[0], Occupancy::kFree);
  EXPECT_LT(map.At(10, 1, 1).occupancy_probability[0], 0.5);
  EXPECT_EQ(map.At(20.1, 1, 1).occupancy[0], Occupancy::kOccupied);
  EXPECT_GT(map.At(20.1, 1, 1).occupancy_probability[0], 0.5);
  for (const Answers& unseen :
       {map.At(20.6, 1, 1), map.At(25, 1, 1), map.At(10, 1, -0.5), map.At(5, 0, 9)}) {
    EXPECT_EQ(unseen.occupancy[0], Occupancy::kUnknown);
    EXPECT_TRUE(std::isnan(unseen.occupancy_probability[0]));
  }
}

TEST(Occupancy, GrazingRaysEraseNeitherASlopingRoadNorAPoleAsTheVehicleLeaves) {
  for (const double slope : {0.0, 0.05, -0.08}) {
    sim::Scene scene{{{sim::Shape::Kind::kCylinder,
                       {Eigen::Vector3d(3, 3, -1), Eigen::Vector3d(3.12, 3.12, 4)},
                       sim::kPole}},
                     slope};
    MemoryMap map(sim::StreetSpec("map"));
    for (int x = 0; x < 45; ++x) {
      sim::Scan scan = sim::ScanScene(scene, x, 0, x, {.noisy_labels = false});
      scan.map_from_sensor.translation().z() += 0.1;
      map.Add(scan.ToBatch(x));
    }
    std::vector<Eigen::Vector3d> road, pole;
    for (int i = 0; i < 2000; ++i)
      road.emplace_back(0.011 * i + 5, i % 13 * 0.37 - 2, slope * (0.011 * i + 5) + 0.1);
    for (int i = 0; i < 15; ++i) pole.emplace_back(3.06, 3.06, 0.3 + 0.1 * i);
    EXPECT_LE(std::ranges::count(map.Query(road).occupancy, Occupancy::kFree), 20) << slope;
    EXPECT_THAT(map.Query(pole).occupancy, Each(Occupancy::kOccupied)) << slope;
  }
}

TEST(Occupancy, ACarSeenBrieflyAndThenSeenThroughLeavesNoGhost) {
  const sim::Scene with_car = Yard({Block(sim::kCar, {8, 2, 0.15}, {12, 3.8, 1.5})});
  for (const double lift : {0.0, 0.13, 0.25, 0.37}) {
    MemoryMap map(sim::StreetSpec("map"));
    AddScans(map, with_car, 0, 5, lift);
    map.Train();
    ASSERT_EQ(map.At(8, 3, 1 + lift).best_class[0], sim::kCar);
    AddScans(map, Yard(), 5, 20, lift);
    map.Train();
    const sim::Scan scan = sim::ScanScene(with_car, 0, 0, 0, kExactLabels);
    std::vector<Eigen::Vector3d> body, above_ground;
    for (size_t i = 0; i < scan.points.size(); ++i) {
      if (scan.truth[i] != sim::kCar) continue;
      body.emplace_back(scan.map_from_sensor * scan.points[i].cast<double>() +
                        lift * Eigen::Vector3d::UnitZ());
      if (body.back().z() > lift + 0.45) above_ground.push_back(body.back());
    }
    EXPECT_EQ(std::ranges::count(map.Query(above_ground).occupancy, Occupancy::kFree),
              above_ground.size())
        << lift;
    EXPECT_EQ(std::ranges::count(map.Query(body).best_class, sim::kCar), 0) << lift;
  }
}

TEST(Occupancy, AnHourOfParkingIsForgottenAndWhatComesNextHasItsOwnClass) {
  constexpr int kHour = 36'000;
  MemoryMap map(sim::StreetSpec("map"));
  for (int i = 0; i < kHour; i += 900)
    AddScans(map, Yard({Block(sim::kCar, {8.1, 2, 0.15}, {12, 3.8, 1.5})}), i, 1);
  AddScans(map, Yard(), kHour, 4);
  EXPECT_EQ(map.At(8.1, 3, 1).occupancy[0], Occupancy::kFree);
  AddScans(map, Yard({Block(sim::kPerson, {8.1, 2.8, 0}, {8.4, 3.2, 1.8})}), kHour + 4, 1);
  map.Train();
  EXPECT_EQ(map.At(8.1, 3, 1).occupancy[0], Occupancy::kOccupied);
  EXPECT_EQ(map.At(8.1, 3, 1).best_class[0], sim::kPerson);
}

TEST(Occupancy, ScansThatArriveLateCountAtTheirOwnTime) {
  const sim::Scene with_car = Yard({Block(sim::kCar, {8.1, 2, 0.15}, {12, 3.8, 1.5})});
  MemoryMap left(sim::StreetSpec("map")), came(sim::StreetSpec("map"));
  AddScans(left, Yard(), 10, 10), AddScans(left, with_car, 0, 5);
  AddScans(came, with_car, 10, 1), AddScans(came, Yard(), 0, 10);
  EXPECT_EQ(left.At(8.1, 3, 1).occupancy[0], Occupancy::kFree);
  EXPECT_EQ(came.At(8.1, 3, 1).occupancy[0], Occupancy::kOccupied);
}

TEST(Occupancy, APoleInsideTheLeastRangeIsNotSeenThrough) {
  MapSpec spec = sim::StreetSpec("map");
  spec.min_range_m = 3;
  MemoryMap map(spec);
  map.Add(Cloud().Add({2.1, 0.1, 1.5}, sim::kPole).ToBatch());
  AddScans(map, Yard({Block(sim::kPole, {2.05, 0.05, 0}, {2.15, 0.15, 3})}), 1, 10);
  EXPECT_EQ(map.At(2.1, 0.1, 1.5).occupancy[0], Occupancy::kOccupied);
}

TEST(Occupancy, WhatNoRayPassesThroughStays) {
  MemoryMap map(sim::StreetSpec("map"));
  AddScans(map, Yard({Block(sim::kCar, {8.1, 2, 0.15}, {12, 3.8, 1.5})}), 0, 2);
  AddScans(map, Yard({Block(sim::kFence, {5, -5, 0}, {5.1, 8, 4})}), 2, 20);
  EXPECT_EQ(map.At(8.1, 3, 1).occupancy[0], Occupancy::kOccupied);
}

TEST(Occupancy, MapFramePointsWithAnOriginGiveFreeSpaceFarFromTheMapsOrigin) {
  const Eigen::Vector3d origin(400'000.1, 5'000'000.1, 101);
  Cloud wall;
  for (int y = -10; y <= 10; ++y) {
    for (int z = -5; z <= 5; ++z) wall.Add(origin + Eigen::Vector3d(10, 0.3 * y, 0.3 * z), 999);
  }
  Batch batch = wall.ToBatch();
  batch.sensor_origin = origin;
  MemoryMap map(sim::StreetSpec("map"));
  map.Add(batch);
  EXPECT_EQ(map.At(origin.x() + 5, origin.y(), origin.z()).occupancy[0], Occupancy::kFree);
  EXPECT_THAT(map.Query(wall.points).occupancy, Each(Occupancy::kOccupied));
}

}  // namespace
}  // namespace rvsm
