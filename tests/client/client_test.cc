// The SDK against the built server.
#include <grpcpp/create_channel.h>

#include <thread>

#include "rvsm/v1/service.grpc.pb.h"
#include "tests/support/expect.h"
#include "tests/support/log_order.h"
#include "tests/support/memory_map.h"
#include "tests/support/server_process.h"

namespace rvsm {
namespace {

class Served : public testing::Test {
 protected:
  Served() { Must(client_.CreateMap(sim::StreetSpec("map"))); }

  void AddKerbside() {
    Must(client_.Ingest("map", Kerbside().ToBatch()));
    Must(client_.WaitUntilTrained("map"));
  }

  ServerProcess server_;
  Client client_ = server_.Connect();
};

TEST_F(Served, CreatesDescribesListsAndDeletesMaps) {
  MapSpec other = sim::StreetSpec("another");
  other.tile_size_m = 2;
  other.min_range_m = 0;
  EXPECT_EQ(Must(client_.CreateMap(other)).spec, other);
  EXPECT_TRUE(client_.CreateMap(other).ok());
  other.classes.pop_back();
  EXPECT_THAT(client_.CreateMap(other),
              Fails(absl::StatusCode::kAlreadyExists, "different class table"));
  EXPECT_THAT(client_.CreateMap(sim::StreetSpec("../x")), IsInvalid("map name"));
  AddKerbside();
  const std::vector<MapInfo> maps = Must(client_.ListMaps());
  ASSERT_EQ(maps.size(), 2);
  EXPECT_TRUE(maps[0].bounds.isEmpty());
  EXPECT_EQ(maps[1].points.accepted, 6400);
  EXPECT_EQ(maps[1].bounds.max(), Eigen::Vector3d(8, 8, 4));
  Must(client_.DeleteMap("map"));
  EXPECT_THAT(client_.Query("map", {}), Fails(absl::StatusCode::kNotFound, "no map named \"map\""));
  EXPECT_THAT(client_.Ingest("map", Kerbside().ToBatch()),
              Fails(absl::StatusCode::kNotFound, "no map"));
}

TEST_F(Served, OffsetsFromAnOriginAreAnsweredAsThePlacesThatTheyName) {
  AddKerbside();
  const Eigen::Vector3d origin(3, 4, 1);
  std::vector<Eigen::Vector3f> offsets;
  std::vector<Eigen::Vector3d> places;
  for (int i = 0; i < 100'000; ++i) {  // Several requests.
    offsets.emplace_back(Eigen::Vector3i(i % 101 - 50, i % 103 - 50, i % 3).cast<float>() / 7);
    places.emplace_back(origin + offsets.back().cast<double>());
  }
  const Answers around =
      Must(client_.QueryAround("map", origin, offsets, {Detail::kBestClass, true}));
  const Answers plain = Must(client_.Query("map", places, {Detail::kProbabilities, true}));
  EXPECT_GT(std::ranges::count(plain.best_class, sim::kRoad), 1000);
  EXPECT_EQ(around.best_class, plain.best_class);
  EXPECT_EQ(around.confidence, plain.confidence);
  EXPECT_EQ(around.occupancy, plain.occupancy);
  EXPECT_THAT(client_.QueryAround("other", origin, offsets),
              Fails(absl::StatusCode::kNotFound, "no map"));
}

TEST_F(Served, AnswersAsTheCoreDoesWhateverTheOrderAndTheNumberOfSenders) {
  MemoryMap expected(sim::StreetSpec("map"));
  std::vector<sim::Scan> scans(12);
  for (int i = 0; i < 12; ++i) {
    // A van stands in the first scans only, so that clearing is covered too.
    sim::Scene scene = sim::Street(-50, 100);
    if (i < 3) scene.shapes.push_back(Block(sim::kCar, {14, -3, 0.1}, {18, -1.5, 2.2}));
    scans[i] = sim::ScanScene(scene, i, 0, i, {.columns = 360, .max_range_m = 25});
  }
  {
    // Each sends every scan, and trains in between.
    std::vector<std::jthread> senders;
    for (const int stride : {1, 5, 11}) {
      senders.emplace_back([&, stride] {
        for (int i = 0; i < 12; ++i) {
          Must(client_.Ingest("map", scans[i * stride % 12].ToBatch(i * stride % 12)));
          Must(client_.WaitUntilTrained("map"));
        }
      });
    }
  }
  for (const LoggedBatch& logged : LogOrder(server_))
    expected.Add(scans[logged.id].ToBatch(static_cast<int64_t>(logged.id)));
  expected.Train();
  std::vector<Eigen::Vector3d> points;
  for (const sim::Scan& scan : scans)
    std::ranges::copy(scan.MapPoints(), std::back_inserter(points));
  const Answers served = Must(client_.Query("map", points, {Detail::kUncertainty, true})),
                direct = expected.Query(points);
  EXPECT_EQ(served.best_class, direct.best_class);
  EXPECT_EQ(served.probabilities, direct.probabilities);
  EXPECT_EQ(served.uncertainty, direct.uncertainty);
  EXPECT_EQ(served.occupancy, direct.occupancy);
  EXPECT_EQ(served.freshness.pending_tiles, 0);
  EXPECT_EQ(served.freshness.newest_time_ns, 11 * sim::kScanPeriodNs);
  const MapInfo info = Must(client_.DescribeMap("map"));
  EXPECT_EQ(info.batches, 12);
  EXPECT_EQ(info.tiles, expected.submaps().size());
}

TEST_F(Served, AnswersEveryOtherQueryAsAMapperDoes) {
  Mapper mapper = Must(Mapper::Create(sim::StreetSpec("map")));
  for (const int x : {0, 4, 8}) {
    const sim::Scan scan = StreetScan(x);
    EXPECT_EQ(Must(client_.Ingest("map", scan.ToBatch(x))).points,
              Must(mapper.Add(scan.ToBatch(x))).points);
  }
  Must(client_.WaitUntilTrained("map"));
  Must(mapper.Train());
  const auto figures = [](const MapInfo& info) {
    return std::tuple(info.spec, info.points, info.batches, info.tiles, info.relevance_vectors,
                      info.model_bytes, info.bounds.min(), info.bounds.max());
  };
  EXPECT_TRUE(figures(Must(client_.DescribeMap("map"))) == figures(mapper.Describe()));

  const Eigen::AlignedBox3d box(Eigen::Vector3d(-10, -10, -1), Eigen::Vector3d(20, 10, 4));
  const Fields fields{Detail::kProbabilities, true};
  std::array<std::vector<float>, 2> values;  // The server's, and the mapper's.
  const auto collect = [&values](int side) {
    return [&values, side](const auto& chunk) {
      std::ranges::copy(chunk.answers.probabilities, std::back_inserter(values[side]));
      for (const Occupancy state : chunk.answers.occupancy)
        values[side].push_back(static_cast<float>(state));
      return absl::OkStatus();
    };
  };
  Must(client_.QueryGrid("map", {box, 0.5, fields}, collect(0)));
  Must(mapper.QueryGrid({box, 0.5, fields}, collect(1)));
  Must(client_.QuerySurface("map", {box, 0.3, fields}, collect(0)));
  Must(mapper.QuerySurface({box, 0.3, fields}, collect(1)));
  Must(client_.QueryMesh("map", {box, fields}, collect(0)));
  Must(mapper.QueryMesh({box, fields}, collect(1)));
  EXPECT_GT(values[0].size(), 60 * 40 * 10 * 12);
  EXPECT_TRUE(values[0] == values[1]);

  const Costmap costmap = Must(mapper.GetCostmap({box}));
  EXPECT_THAT(costmap.cost, testing::IsSupersetOf({uint8_t{0}, kBlockedCost, kUnknownCost}));
  EXPECT_TRUE(Must(client_.GetCostmap("map", {box})).cost == costmap.cost);
  const CostmapQuery planar{.box = box, .max_distance_m = 2, .unknown = UnknownSpace::kObstacle};
  EXPECT_TRUE(Must(client_.GetCostmap("map", planar)).gradient ==
              Must(mapper.GetCostmap(planar)).gradient);
  const DistanceGridQuery field{
      box, 0.3, {.without_classes = {sim::kRoad}, .unknown = UnknownSpace::kFree}};
  const Distances cells = Must(mapper.QueryDistanceGrid(field)).cells,
                  served_cells = Must(client_.QueryDistanceGrid("map", field)).cells;
  EXPECT_THAT(cells.surface_class, Contains(sim::kCar));
  EXPECT_TRUE(cells.distance_m == served_cells.distance_m &&
              cells.gradient == served_cells.gradient &&
              cells.surface_class == served_cells.surface_class);
  const PathQuery path{{{0, -1, 0}, {10, -1, 0}, {10, 20, 0}}, 0.5};
  const PathCheck served = Must(client_.CheckPath("map", path)),
                  direct = Must(mapper.CheckPath(path));
  ASSERT_TRUE(served.first_blocked && direct.first_blocked);
  EXPECT_EQ(served.first_blocked->distance_m, direct.first_blocked->distance_m);
  EXPECT_EQ(served.class_lengths_m, direct.class_lengths_m);
  const std::vector<Ray> rays = {{{4, 0, 1}, {1, 0, -0.3}}, {{4, 0, 1}, {0, 1, 0}}};
  const RayHits hits = Must(mapper.CastRays(rays, 30)),
                served_hits = Must(client_.CastRays("map", rays, 30));
  EXPECT_EQ(hits.hit_class[0], sim::kRoad);
  EXPECT_EQ(served_hits.hit_class, hits.hit_class);
  EXPECT_EQ(served_hits.hit_distance_m, hits.hit_distance_m);
}

TEST_F(Served, ReturnsOnlyTheFieldsAskedFor) {
  AddKerbside();
  const std::vector<Eigen::Vector3d> point = {{1, 1, 1}};
  const Answers best = Must(client_.Query("map", point)),
                state = Must(client_.Query("map", point, {Detail::kNone, true}));
  EXPECT_THAT(best.best_class, ElementsAre(sim::kRoad));
  EXPECT_TRUE(best.probabilities.empty() && best.uncertainty.empty() && best.occupancy.empty());
  EXPECT_THAT(state.occupancy, ElementsAre(Occupancy::kOccupied));
  EXPECT_TRUE(state.best_class.empty());
}

TEST_F(Served, AcknowledgementsCountPointsDuplicatesAndUndeclaredLabelsOnce) {
  const Cloud cloud =
      Cloud().Add({1, 1, 1}, sim::kRoad).Add({2, 1, 1}, 77).Add({NAN, 1, 1}, sim::kRoad);
  IngestStream stream = client_.OpenIngest("map");
  for (const int id : {1, 2, 1}) Must(stream.Send(cloud.ToBatch(id)));
  const Ack ack = Must(stream.Finish());
  EXPECT_EQ(ack.batches, 2);
  EXPECT_EQ(ack.duplicates, 1);
  EXPECT_EQ(ack.points, (PointCounts{.accepted = 4, .undeclared_label = 2, .non_finite = 2}));
  EXPECT_THAT(ack.undeclared_labels, ElementsAre(77));
  EXPECT_THAT(client_.Ingest("map", Kerbside().ToBatch(2)),
              Fails(absl::StatusCode::kAlreadyExists, "different batch with id 2"));
}

TEST_F(Served, ARefusedBatchChangesNothingAndTheStreamGoesOn) {
  const auto stub = v1::MapService::NewStub(
      grpc::CreateChannel(server_.address(), grpc::InsecureChannelCredentials()));
  grpc::ClientContext context;
  const auto stream = stub->Ingest(&context);
  v1::IngestRequest request;
  const auto send = [&] {
    v1::IngestResponse response;
    EXPECT_TRUE(stream->Write(request) && stream->Read(&response));
    return absl::Status(static_cast<absl::StatusCode>(response.refusal().code()),
                        response.refusal().message());
  };
  request.set_map("map");
  v1::Batch& batch = *request.mutable_batch();
  batch.set_source("test");
  batch.mutable_sensor_points()->set_xyz(std::string(24, '\0'));
  EXPECT_THAT(send(), IsInvalid("needs 12 numbers"));
  batch.mutable_map_points()->set_xyz(std::string(25, '\0'));
  EXPECT_THAT(send(), IsInvalid("25 bytes"));
  batch.mutable_map_points()->set_xyz(std::string(24, '\0'));
  EXPECT_THAT(send(), IsInvalid("1 points but 0 labels"));
  const MapInfo untouched = Must(client_.DescribeMap("map"));
  EXPECT_EQ(
      untouched.batches + untouched.pending_tiles + untouched.tiles + untouched.points.accepted, 0);
  batch.add_labels(0);
  EXPECT_TRUE(send().ok());
  EXPECT_EQ(Must(client_.DescribeMap("map")).points.accepted, 1);
}

TEST_F(Served, StreamsAGridInChunksThatCoverItInOrder) {
  AddKerbside();
  const GridQuery query{{Eigen::Vector3d(0, 0, 0.99), Eigen::Vector3d(6, 4, 1.01)}, 0.02};
  size_t cells = 0, chunks = 0;
  Must(client_.QueryGrid("map", query, [&](const GridChunk& chunk) {
    ++chunks;
    for (size_t i = 0; i < chunk.indices.size(); ++i) {
      const double x = chunk.Center(query, i).x();
      EXPECT_EQ(chunk.indices[i], cells++);
      EXPECT_TRUE(std::abs(x - 3) < 0.2 ||
                  chunk.answers.best_class[i] == (x < 3 ? sim::kRoad : sim::kSidewalk));
    }
    return absl::OkStatus();
  }));
  EXPECT_EQ(cells, 300 * 200);
  EXPECT_GT(chunks, 1);
}

TEST_F(Served, PlannerQueriesCrossTheWire) {
  Cloud cloud = Kerbside();
  for (int i = 0; i < 10; ++i) cloud.Add({6.1, 4.1, 1.5 + 0.1 * i}, sim::kPole);
  Must(client_.Ingest("map", cloud.ToBatch()));
  Must(client_.WaitUntilTrained("map"));
  const Costmap costmap = Must(
      client_.GetCostmap("map", {{Eigen::Vector3d(0, 0, 0), Eigen::Vector3d(10, 8, 3)}, 0.01}));
  ASSERT_EQ(costmap.cost.size(), 1000 * 800);
  EXPECT_EQ(costmap.cost[410 * 1000 + 610], kBlockedCost);
  EXPECT_EQ(costmap.cost[790 * 1000 + 990], kUnknownCost);
  EXPECT_EQ(costmap.ground_class[790 * 1000], sim::kRoad);
  const PathCheck check = Must(client_.CheckPath("map", {{{1, 4.1, 1}, {9, 4.1, 1}}, 0.5}));
  ASSERT_TRUE(check.first_blocked && check.first_unknown);
  EXPECT_NEAR(check.first_blocked->position.x(), 5.45, 0.1);
  EXPECT_NEAR(check.first_unknown->position.x(), 7.45, 0.1);
  const RayHits hits = Must(client_.CastRays("map", {{{{1, 4.1, 2.1}, {1, 0, 0}}}}, 20));
  EXPECT_NEAR(hits.hit_distance_m[0], 5, 1e-4);
  EXPECT_THAT(hits.hit_class, ElementsAre(sim::kPole));
  EXPECT_THAT(client_.GetCostmap("map", {{Eigen::Vector3d(1, 0, 0), Eigen::Vector3d(0, 1, 1)}}),
              IsInvalid("inverted"));
}

TEST_F(Served, AHugeQueryEndsAtItsDeadlineOrWhenCancelled) {
  const GridQuery huge{{Eigen::Vector3d(0, 0, 0), Eigen::Vector3d(99, 99, 99)}, 0.1};
  const auto keep_going = [](const GridChunk&) { return absl::OkStatus(); };
  EXPECT_TRUE(absl::IsDeadlineExceeded(
      client_.QueryGrid("map", huge, keep_going, {.timeout = absl::Milliseconds(50)})));
  std::stop_source stop;
  const auto cancel = [&stop](const GridChunk&) { return stop.request_stop(), absl::OkStatus(); };
  EXPECT_TRUE(
      absl::IsCancelled(client_.QueryGrid("map", huge, cancel, {.stop = stop.get_token()})));
  EXPECT_THAT(
      client_.QueryGrid("map", huge, [](const GridChunk&) { return absl::AbortedError("enough"); }),
      Fails(absl::StatusCode::kAborted, "enough"));
}

TEST_F(Served, AcknowledgedBatchSurvivesKill) {
  const sim::Scan scan = StreetScan(3);
  MemoryMap expected(sim::StreetSpec("map"));
  expected.Add(scan.ToBatch(0));
  expected.Train();
  Must(client_.Ingest("map", scan.ToBatch(0)));
  server_.Kill();
  EXPECT_THAT(client_.DescribeMap("map"), Fails(absl::StatusCode::kUnavailable, server_.address()));
  server_.Start();
  client_ = server_.Connect();
  EXPECT_EQ(Must(client_.Ingest("map", scan.ToBatch(0))).duplicates, 1);
  Must(client_.WaitUntilTrained("map"));
  EXPECT_EQ(Must(client_.DescribeMap("map")).points.accepted, scan.points.size());
  EXPECT_EQ(Must(client_.Query("map", scan.MapPoints())).confidence,
            expected.Query(scan.MapPoints()).confidence);
}

}  // namespace
}  // namespace rvsm
