#include "rvsm/mapper.h"

#include <thread>

#include "tests/support/expect.h"
#include "tests/support/memory_map.h"

namespace rvsm {
namespace {

Mapper NewMapper() { return Must(Mapper::Create(sim::StreetSpec(""))); }

TEST(Mapper, OccupancyIsCurrentAtOnceAndClassesFollowTraining) {
  Mapper mapper = NewMapper();
  const Cloud cloud = Kerbside();
  EXPECT_EQ(Must(mapper.Add(cloud.ToBatch())).points.accepted, 80 * 80);
  const std::vector<Eigen::Vector3d> points = {{1, 4, 1}, {6, 4, 1}, {50, 4, 1}};
  const Answers before = Must(mapper.Query(points, {Detail::kBestClass, true}));
  EXPECT_THAT(before.occupancy,
              ElementsAre(Occupancy::kOccupied, Occupancy::kOccupied, Occupancy::kUnknown));
  EXPECT_THAT(before.best_class, Each(kNoClass));
  EXPECT_GT(before.freshness.pending_tiles, 0);

  Must(mapper.Train());
  const Answers after = Must(mapper.Query(points));
  EXPECT_THAT(after.best_class, ElementsAre(sim::kRoad, sim::kSidewalk, kNoClass));
  EXPECT_EQ(after.freshness.pending_tiles, 0);
  const MapInfo info = mapper.Describe();
  EXPECT_EQ(info.batches, 1);
  EXPECT_EQ(info.bounds.min(), Eigen::Vector3d(0, 0, 0));
  EXPECT_EQ(info.bounds.max(), Eigen::Vector3d(8, 8, 4));
}

TEST(Mapper, ABatchCountsOnceAndARefusedOneChangesNothing) {
  Mapper mapper = NewMapper();
  const Cloud cloud = Kerbside(), other = Kerbside({100, 0, 1});
  EXPECT_FALSE(Must(mapper.Add(cloud.ToBatch())).duplicate);
  Must(mapper.Train());
  EXPECT_TRUE(Must(mapper.Add(cloud.ToBatch())).duplicate);
  EXPECT_THAT(mapper.Add(other.ToBatch()),
              Fails(absl::StatusCode::kAlreadyExists, "different batch with id 1"));
  Batch uneven = other.ToBatch(2);
  uneven.labels = uneven.labels.first(5);
  EXPECT_THAT(mapper.Add(uneven), IsInvalid("labels"));
  const MapInfo info = mapper.Describe();
  EXPECT_EQ(info.points.accepted, cloud.points.size());
  EXPECT_EQ(info.pending_tiles, 0);
  EXPECT_FALSE(Must(mapper.Add(other.ToBatch(2))).duplicate) << "a refusal does not use up the id";
  EXPECT_THAT(Mapper::Create({.classes = {{"road", {1}}}, .tile_size_m = 0}),
              IsInvalid("tile_size_m"));
}

TEST(Mapper, TrainingThatIsCancelledGoesOnWithTheRest) {
  Mapper mapper = NewMapper();
  Must(mapper.Add(Kerbside().ToBatch()));
  const uint64_t pending = mapper.Describe().pending_tiles;
  int calls = 0;
  EXPECT_TRUE(absl::IsCancelled(
      mapper.Train([&calls] { return ++calls > 3 ? absl::CancelledError() : absl::OkStatus(); })));
  EXPECT_EQ(mapper.Describe().pending_tiles, pending - 3);
  Must(mapper.Train());
  EXPECT_EQ(mapper.Describe().pending_tiles, 0);
}

// A van comes and goes in these scans, so tiles are outdated by rays alone too.
TEST(Mapper, TrainingAfterEachBatchEndsAsTrainingEverythingDoes) {
  MemoryMap map(sim::StreetSpec("map"));
  const auto stored = [&map] {
    std::map<TileKey, std::string> bytes;
    for (const auto& [tile, submap] : map.submaps()) bytes[tile] = submap->encoded();
    return bytes;
  };
  int64_t time = 0;
  for (const uint32_t seed : {0, 1, 2, 4, 5, 7, 8, 3, 10, 11}) {
    map.Add(ThinScan(static_cast<int>(seed % 4), seed).ToBatch(time++));
    map.Train();
    const auto step_by_step = stored();
    map.TrainAll();
    ASSERT_GT(step_by_step.size(), 20);
    ASSERT_TRUE(step_by_step == stored()) << "after seed " << seed;
  }
}

TEST(Mapper, ASecondThreadChangesNoAnswer) {
  Mapper one = NewMapper(),
         two = Must(Mapper::Create(sim::StreetSpec(""), {.second_thread = true}));
  std::vector<Eigen::Vector3d> points;
  for (const int index : {0, 1, 2}) {
    const sim::Scan scan =
        sim::ScanScene(sim::Street(-20, 20), index, 0, index, {.columns = 480, .max_range_m = 12});
    ASSERT_EQ(ThreadsForPoints(scan.points.size()), Threads::kTwo);
    Must(one.Add(scan.ToBatch(index))), Must(two.Add(scan.ToBatch(index)));
    for (const Eigen::Vector3d& point : scan.MapPoints()) points.emplace_back(0.97 * point);
  }
  EXPECT_EQ(one.Describe().pending_tiles, two.Describe().pending_tiles);
  Must(one.Train()), Must(two.Train());
  const Fields fields{Detail::kProbabilities, true};
  const Answers ones = Must(one.Query(points, fields)), twos = Must(two.Query(points, fields));
  EXPECT_TRUE(ones.occupancy == twos.occupancy && ones.probabilities == twos.probabilities);
}

TEST(Mapper, AQueryEndsWithTheErrorOfItsCheck) {
  Mapper mapper = NewMapper();
  Must(mapper.Add(ThinScan(0, 1).ToBatch(0)));
  const auto stop = [] { return absl::CancelledError(); };
  const Eigen::AlignedBox3d box(Eigen::Vector3d(-50, -50, -5), Eigen::Vector3d(50, 50, 5));
  const auto ignore = [](const auto&) { return absl::OkStatus(); };
  const std::vector<Eigen::Vector3d> points(2'000'000, Eigen::Vector3d(5, 0, 0));
  for (const absl::Status& status :
       {mapper.Query(points, {}, stop).status(), mapper.QueryGrid({box, 0.2}, ignore, stop),
        mapper.QueryMesh({box}, ignore, stop), mapper.GetCostmap({box}, stop).status(),
        mapper.QueryDistances(points, {.unknown = UnknownSpace::kFree}, stop).status()})
    EXPECT_TRUE(absl::IsCancelled(status)) << status;
}

TEST(Mapper, TrainingBesideBatchesAndQueriesEndsAsTrainingAfterThemDoes) {
  Mapper after = NewMapper(), beside = NewMapper();
  const std::vector<Eigen::Vector3d> points = ThinScan(0, 0).MapPoints();
  {
    const std::jthread trainer([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) Must(beside.Train()), Must(beside.Query(points));
    });
    for (int i = 0; i < 12; ++i) {
      const sim::Scan scan = ThinScan(i % 4, i);
      Must(after.Add(scan.ToBatch(i))), Must(beside.Add(scan.ToBatch(i)));
    }
  }
  Must(after.Train()), Must(beside.Train());
  EXPECT_TRUE(Must(after.Query(points)).confidence == Must(beside.Query(points)).confidence);
}

TEST(Mapper, ThreadsMayQueryAtOnce) {
  Mapper mapper = NewMapper();
  const sim::Scan scan = ThinScan(0, 1);
  Must(mapper.Add(scan.ToBatch(0)));
  Must(mapper.Train());
  const std::vector<Eigen::Vector3d> points = scan.MapPoints();
  const std::vector<float> alone = Must(mapper.Query(points)).confidence;
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads)
    thread = std::jthread([&] { EXPECT_TRUE(Must(mapper.Query(points)).confidence == alone); });
}

}  // namespace
}  // namespace rvsm
