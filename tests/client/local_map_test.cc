#include "rvsm/local_map.h"

#include <future>

#include "client/local_tiles.h"
#include "tests/support/eventually.h"
#include "tests/support/expect.h"
#include "tests/support/server_process.h"

namespace rvsm {
namespace {

class Followed : public testing::Test {
 protected:
  Followed() {
    Must(client_.CreateMap(sim::StreetSpec("map")));
    AddScan(0);
  }

  void AddScan(int x) const {
    const Client client = server_.Connect();
    Must(client.Ingest("map", StreetScan(x).ToBatch(x)));
    Must(client.WaitUntilTrained("map"));
  }

  static Eigen::AlignedBox3d Around(double x) {
    return {Eigen::Vector3d(x - 12, -12, -1), Eigen::Vector3d(x + 12, 12, 4)};
  }

  // Whether it gives the server's answers throughout the box, right up to its faces.
  bool Agrees(const LocalMap& local, const Eigen::AlignedBox3d& box) const {
    std::mt19937 random(1);
    std::vector<Eigen::Vector3d> points(5000);
    for (Eigen::Vector3d& point : points) {
      for (int axis = 0; axis < 3; ++axis)
        point[axis] = Uniform(random, box.min()[axis], box.max()[axis]);
    }
    const Fields all{Detail::kUncertainty, true};
    const Answers here = Must(local.Query(points, all)),
                  there = Must(server_.Connect().Query("map", points, all));
    EXPECT_GT(std::ranges::count(there.occupancy, Occupancy::kFree), 100);
    return here.probabilities == there.probabilities && here.uncertainty == there.uncertainty &&
           here.occupancy == there.occupancy;
  }

  ServerProcess server_;
  Client client_ = server_.Connect();
};

TEST_F(Followed, GivesTheServersDistancesAndClearancesRightUpToItsFaces) {
  const Eigen::AlignedBox3d box(Eigen::Vector3d(-7.9, -3.9, 0.3), Eigen::Vector3d(7.9, 3.9, 1.5));
  const auto local = Must(LocalMap::Follow(
      client_, "map", box, {.interval = absl::ZeroDuration(), .max_distance_m = 3.5}));
  std::vector<Trajectory> trajectories;
  for (int i = -38; i <= 38; ++i)
    trajectories.push_back({{{5.5, 0, 1}, 0.2}, {{7.8, 0.1 * i, 0.9}, 0.5}});
  const auto agrees = [&](const DistanceOptions& options) {
    const DistanceGridQuery query{box, 0.2, options};
    const Distances here = Must(local->QueryDistanceGrid(query)).cells,
                    there = Must(server_.Connect().QueryDistanceGrid("map", query)).cells;
    const Clearances near = Must(local->CheckTrajectories(trajectories, options)),
                     far = Must(server_.Connect().CheckTrajectories("map", trajectories, options));
    EXPECT_GT(std::ranges::count_if(there.distance_m, [](float d) { return d > 0 && d < 3; }),
              1000);
    return here.distance_m == there.distance_m && here.gradient == there.gradient &&
           here.surface_class == there.surface_class && here.occupancy == there.occupancy &&
           near.clearance_m == far.clearance_m && near.index == far.index;
  };
  const DistanceOptions things{
      .max_distance_m = 3, .without_classes = {sim::kRoad}, .unknown = UnknownSpace::kFree};
  EXPECT_TRUE(agrees(things));
  EXPECT_TRUE(agrees({.max_distance_m = 3, .unknown = UnknownSpace::kObstacle}));
  AddScan(3);
  EXPECT_TRUE(Eventually([&] { return agrees(things); }));

  // A return that changes no voxel and no class still moves a surface.
  const Eigen::Vector3d beside(0.1, 0.1, 1.3);
  const DistanceOptions unlabelled{.only_classes = {kNoClass}, .unknown = UnknownSpace::kFree};
  for (const double z : {1.01, 1.19}) {
    Must(client_.Ingest("map", Cloud().Add({0.1, 0.1, z}, 999).ToBatch(z < 1.1 ? 1 : 2)));
    EXPECT_TRUE(Eventually([&] {
      return std::abs(Must(local->QueryDistances({&beside, 1}, unlabelled)).distance_m[0] -
                      (1.3 - z)) < 0.03;
    }));
  }

  const Eigen::Vector3d outside(8.1, 0, 1);
  EXPECT_TRUE(std::isnan(Must(local->QueryDistances({&outside, 1}, things)).distance_m[0]));
  EXPECT_FALSE(Must(local->CheckTrajectories({{{{beside, 0}, {outside, 0}}}}, things)).clear(0));
  const auto too_little =
      Fails(absl::StatusCode::kFailedPrecondition, "raise LocalMapOptions::max_distance_m");
  EXPECT_THAT(local->QueryDistances({}, {.max_distance_m = 4}), too_little);
  EXPECT_THAT(local->CheckTrajectories(trajectories, {.max_distance_m = 3.2}), too_little);
  EXPECT_THAT(Must(LocalMap::Follow(client_, "map", box))->QueryDistances({}), too_little);
}

TEST(LocalTiles, RefusesAServerThatSendsNoSurfaces) {
  v1::WatchResponse response;
  response.set_caught_up(true);
  EXPECT_TRUE(LocalTiles(sim::StreetSpec("map"), ZoneSet::None(), true, 0).Apply(response).ok());
  EXPECT_THAT(LocalTiles(sim::StreetSpec("map"), ZoneSet::None(), true, 2).Apply(response),
              Fails(absl::StatusCode::kUnimplemented, "too old"));
}

TEST_F(Followed, GivesTheServersAnswersAndFollowsChangesAndMoves) {
  const auto local =
      Must(LocalMap::Follow(client_, "map", Around(0), {.interval = absl::ZeroDuration()}));
  EXPECT_TRUE(Agrees(*local, Around(0)));
  AddScan(20);
  EXPECT_TRUE(Eventually([&] { return Agrees(*local, Around(0)); }));
  EXPECT_EQ(Must(local->Query({{Eigen::Vector3d(12.1, 0, 0)}})).best_class[0], kNoClass)
      << "outside the region";
  for (const double x : {30, 0}) {
    Must(local->MoveTo(Around(x)));
    EXPECT_TRUE(Eventually([&] { return local->region().isApprox(Around(x)); }));
    EXPECT_TRUE(Agrees(*local, Around(x)));
  }
}

TEST_F(Followed, AnswersWhileTheLinkIsDownAndResumesWithOnlyWhatItMissed) {
  const auto local = Must(LocalMap::Follow(client_, "map", Around(0)));
  const uint64_t first_bytes = local->bytes_received();
  server_.Kill();
  ASSERT_TRUE(
      Eventually([&] { return !local->link().ok() && local->age() > absl::Milliseconds(300); }));
  const Answers offline = Must(local->Query({{Eigen::Vector3d(6, 0, 0)}}));
  EXPECT_EQ(offline.best_class[0], sim::kRoad);
  EXPECT_GT(offline.freshness.staleness_s, 0.3);

  server_.Start();
  Must(server_.Connect().Ingest("map", Cloud().Add({1, 1, 2.5}, sim::kSign).ToBatch()));
  Must(server_.Connect().WaitUntilTrained("map"));
  EXPECT_TRUE(Eventually([&] { return Agrees(*local, Around(0)); }));
  EXPECT_TRUE(local->link().ok());
  EXPECT_LT(local->bytes_received() - first_bytes, first_bytes / 4);
}

TEST_F(Followed, GoesOnAtTheNextAddress) {
  ServerProcess first;
  Must(first.Connect().CreateMap(sim::StreetSpec("map")));
  Must(first.Connect().Ingest("map", StreetScan(9).ToBatch(1)));
  const Client both = Must(Client::Connect(first.address() + "," + server_.address()));
  const auto local = Must(LocalMap::Follow(both, "map", Around(0)));
  EXPECT_FALSE(Agrees(*local, Around(0)));
  first.Kill();
  EXPECT_TRUE(Eventually([&] { return Agrees(*local, Around(0)); }));
}

TEST_F(Followed, AStuckWatcherHoldsUpNothingAndThenGetsTheNewest) {
  std::promise<void> release;
  const auto stall = [released = release.get_future().share()](const std::vector<TileChange>&) {
    released.wait();
  };
  const auto local = Must(LocalMap::Follow(client_, "map", Around(0), {.on_change = stall}));
  for (int x = 1; x < 8; ++x) AddScan(x);
  EXPECT_FALSE(Agrees(*local, Around(0)));
  release.set_value();
  EXPECT_TRUE(Eventually([&] { return Agrees(*local, Around(0)); }));
}

TEST_F(Followed, SaysWhyItCannotFollow) {
  EXPECT_THAT(
      LocalMap::Follow(client_, "map", {Eigen::Vector3d(0, 0, 0), Eigen::Vector3d(1e4, 1e4, 1)}),
      IsInvalid("the limit is 100000"));
  EXPECT_THAT(LocalMap::Follow(client_, "map", Around(0), {.interval = absl::Hours(1)}),
              IsInvalid("from 0 to 60"));
  const auto local = Must(LocalMap::Follow(client_, "map", Around(0)));
  Must(client_.DeleteMap("map"));
  EXPECT_TRUE(Eventually([&] { return absl::IsNotFound(local->link()); }));
}

}  // namespace
}  // namespace rvsm
