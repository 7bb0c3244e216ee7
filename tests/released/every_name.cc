// Uses every public name of the released headers, as a program of that time could. It must compile
// on every later SDK, and run with any SDK against any server. Usage: every_name HOST:PORT
#include <cstdlib>
#include <iostream>
#include <type_traits>

#include "absl/time/clock.h"
#include "rvsm/answers.h"
#include "rvsm/batch.h"
#include "rvsm/client.h"
#include "rvsm/client_options.h"
#include "rvsm/costmap_files.h"
#include "rvsm/grid.h"
#include "rvsm/ingest_stream.h"
#include "rvsm/limits.h"
#include "rvsm/local_map.h"
#include "rvsm/map_info.h"
#include "rvsm/map_spec.h"
#include "rvsm/planning.h"
#include "rvsm/revisions.h"
#include "rvsm/surface.h"
#include "rvsm/uploader.h"

#define EXPECT(...) Expect(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __LINE__)

namespace rvsm {
namespace {

using Box = Eigen::AlignedBox3d;
using Pose = Eigen::Isometry3d;
using Eigen::Vector3d;
using std::optional;
using std::string;
using std::vector;

// Whether all the members have the type T.
template <typename T, typename... Members, typename... Owners>
constexpr bool Are(Members Owners::*... /*members*/) {
  return (std::is_same_v<T, Members> && ...);
}

// What a program reads keeps its type. What it fills in is set below by name, in the released
// order, which designated initialisers depend on.
static_assert(Are<uint64_t>(
    &Freshness::pending_tiles, &PointCounts::accepted, &PointCounts::ignored_label,
    &PointCounts::undeclared_label, &PointCounts::non_finite, &PointCounts::out_of_range,
    &MapInfo::batches, &MapInfo::tiles, &MapInfo::pending_tiles, &MapInfo::relevance_vectors,
    &MapInfo::model_bytes, &MapInfo::retracted_batches, &RevisionCounts::changed,
    &RevisionCounts::unchanged, &RevisionCounts::skipped, &BatchInfo::id, &Ack::batches,
    &Ack::duplicates, &Ack::retracted, &UploadStats::submitted, &UploadStats::recovered,
    &UploadStats::waiting, &UploadStats::acknowledged, &UploadStats::dropped,
    &UploadStats::rejected, &UploadStats::damaged, &UploadStats::refused,
    &UploadStats::skipped_poses, &UploadStats::waiting_bytes, &UploadStats::unspooled,
    &UploadStats::sent_bytes, &UploadStats::failures));
static_assert(Are<double>(&Freshness::staleness_s, &MapInfo::staleness_s, &Costmap::resolution_m,
                          &PathCheck::Place::distance_m, &PathCheck::clearance_m,
                          &PathCheck::length_m));
static_assert(Are<int64_t>(&Freshness::newest_time_ns, &BatchInfo::time_ns));
static_assert(Are<uint32_t>(&Costmap::width, &Costmap::height));
static_assert(Are<bool>(&TileChange::classes, &TileChange::occupancy));
static_assert(Are<vector<uint8_t>>(&Answers::best_class, &Costmap::cost, &Costmap::ground_class,
                                   &RayHits::hit_class));
static_assert(Are<vector<float>>(&Answers::confidence, &Answers::probabilities,
                                 &Answers::uncertainty, &Answers::occupancy_probability,
                                 &BatchArrays::confidences, &BatchArrays::probabilities,
                                 &Costmap::ground_height, &RayHits::hit_distance_m,
                                 &RayHits::unknown_distance_m));
static_assert(Are<vector<uint32_t>>(&MapInfo::unavailable_shards, &Ack::undeclared_labels));
static_assert(Are<vector<uint64_t>>(&GridChunk::indices));
static_assert(Are<vector<double>>(&PathCheck::class_lengths_m));
static_assert(Are<vector<Occupancy>>(&Answers::occupancy));
static_assert(Are<vector<Vector3d>>(&SurfaceChunk::points, &BatchArrays::map_points));
static_assert(Are<std::array<uint32_t, 3>>(&GridChunk::size));
static_assert(Are<Vector3d>(&Costmap::origin, &PathCheck::Place::position));
static_assert(Are<Box>(&MapInfo::bounds, &TileChange::box));
static_assert(Are<Freshness>(&Answers::freshness, &Costmap::freshness, &PathCheck::freshness,
                             &RayHits::freshness));
static_assert(Are<Answers>(&GridChunk::answers, &SurfaceChunk::answers));
static_assert(Are<PointCounts>(&MapInfo::points, &BatchInfo::points, &Ack::points));
static_assert(Are<optional<PathCheck::Place>>(&PathCheck::first_blocked,
                                              &PathCheck::first_unknown));
static_assert(Are<optional<Pose>>(&BatchInfo::map_from_sensor));
static_assert(Are<absl::Status>(&UploadStats::link, &UploadStats::spool));
static_assert(Are<string>(&BatchInfo::source));

template <auto... values>
constexpr std::array<int, sizeof...(values)> kNumbers = {static_cast<int>(values)...};

static_assert(kNumbers<kNoClass, kBlockedCost, kUnknownCost> == std::array{255, 254, 255});
static_assert(kNumbers<Occupancy::kUnknown, Occupancy::kFree, Occupancy::kOccupied> ==
              std::array{0, 1, 2});
static_assert(
    kNumbers<Detail::kNone, Detail::kBestClass, Detail::kProbabilities, Detail::kUncertainty> ==
    std::array{0, 1, 2, 3});
static_assert(kNumbers<BatchState::kRevisable, BatchState::kSettled, BatchState::kRetracted> ==
              std::array{1, 2, 3});
static_assert(kNumbers<WhenFull::kRefuseNewest, WhenFull::kDropOldest> == std::array{0, 1});
static_assert(kCompactStepM == 0.01 && std::string_view(kDefaultServer) == "127.0.0.1:7461");

// A limit may only widen.
static_assert(kMaxNameLength >= 64 && kMaxClasses >= 254 && kMaxDeclaredLabels >= 65'536 &&
              kMaxMaps >= 1'000 && kMaxMessageBytes >= 64 << 20 && kMaxBatchPoints >= 2'000'000 &&
              kMaxBatchTiles >= 65'536 && kMaxCorrections >= 20'000 &&
              kMaxRetractions >= 1'000'000 && kMaxCoordinateM >= 1e8 && kMinTileSizeM <= 0.25 &&
              kMaxTileSizeM >= 64 && kMaxFreeRangeTiles >= 32 && kMaxGridCells >= 1'000'000'000 &&
              kMaxRegionTiles >= 1'000'000 && kMaxSurfaceTiles >= 2'000'000 &&
              kMaxCostmapCells >= 4'000'000 && kMaxWatchTiles >= 100'000 && kMaxRays >= 100'000 &&
              kMaxRayLengthM >= 1'000 && kMaxWaypoints >= 100'000 && kMaxPathLengthM >= 10'000 &&
              kMaxPathReachM >= 25);

void Expect(bool holds, const char* what, int line) {
  if (holds) return;
  std::cerr << "line " << line << ": expected " << what << std::endl;
  std::abort();
}

void Ok(const absl::Status& status, int line = __builtin_LINE()) {
  Expect(status.ok(), ("OK, and got " + status.ToString()).c_str(), line);
}

template <typename T>
T Ok(absl::StatusOr<T> result, int line = __builtin_LINE()) {
  Ok(result.status(), line);
  return *std::move(result);
}

const CallOptions kCall = {.timeout = absl::Seconds(120), .stop = std::stop_token()};
const Fields kAll = {.detail = Detail::kUncertainty, .occupancy = true};
const Box kYard(Vector3d(0, -4, -1), Vector3d(12, 4, 3));
const Pose kSensor(Eigen::Translation3d(0, 0, 1.7));
const vector<Vector3d> kPlaces = {{5, 0, 0.1}, {10.1, 0, 2}, {5, 0, 1.5}};
const MapSpec kSpec = {
    .name = "m",
    .classes = {{.name = "road", .labels = {40}, .color = {1, 2, 3}}, SemanticClass{"wall", {50}}},
    .ignored_labels = {0},
    .tile_size_m = 4,
    .min_range_m = 0.1,
    .max_range_m = 300,
    .free_range_m = 20};

// A road with a wall across it at x = 10.1.
Batch Yard(uint64_t id) {
  static const BatchArrays arrays = [] {
    BatchArrays all = {.points = {}, .map_points = {}, .labels = {}};
    for (int j = 0; j < 80; ++j) {
      for (int i = 0; i < 128; ++i) {
        const Vector3d point = i < 100 ? Vector3d(0.05 + 0.1 * i, 0.1 * j - 3.95, 0.1)
                                       : Vector3d(10.1, 0.1 * j - 3.95, 0.1 * i - 9.8);
        all.points.emplace_back((kSensor.inverse() * point).cast<float>());
        all.labels.push_back(i < 100 ? 40 : 50);
      }
    }
    return all;
  }();
  Batch batch = {.source = "rover",
                 .id = id,
                 .time_ns = static_cast<int64_t>(id),
                 .map_from_sensor = kSensor,
                 .points = {},
                 .map_points = {},
                 .sensor_origin = std::nullopt,
                 .labels = {},
                 .confidences = {},
                 .probabilities = {}};
  arrays.LendTo(batch);
  return batch;
}

void Describe(const Client& client) {
  Ok(ValidateMapSpec(kSpec));
  Ok(ValidateClasses(*PresetSpec("semantic-kitti")));
  EXPECT(!ValidateName("map", "no spaces").ok());
  EXPECT(Ok(client.CreateMap(kSpec, kCall)).spec == kSpec);
  EXPECT(Ok(client.DescribeMap("m", kCall)).spec.classes[0] == kSpec.classes[0]);
  EXPECT(Ok(client.ListMaps()).size() == 1);
}

void Send(const Client& client) {
  PointCounts counts = Ok(client.Ingest("m", Yard(1), kCall)).points;
  EXPECT(counts.sent() == Yard(1).size());
  IngestStream stream = client.OpenIngest("m", kCall);
  Ok(stream.Send(Yard(1)));
  IngestStream moved = std::move(stream);
  stream = std::move(moved);
  Ok(stream.Send(Yard(2), kCompactStepM));
  EXPECT(Ok(stream.Finish()).duplicates == 1 && stream.acknowledged().batches == 1);
  counts += stream.acknowledged().points;
  Ok(client.WaitUntilTrained("m", kCall));
  EXPECT((counts -= Ok(client.DescribeMap("m")).points) == PointCounts{});
}

void Ask(const Client& client) {
  const Answers answers = Ok(client.Query("m", kPlaces, kAll, kCall));
  EXPECT(answers.best_class[0] == 0 && answers.best_class[1] == 1);
  EXPECT(answers.occupancy[1] == Occupancy::kOccupied && answers.occupancy[2] == Occupancy::kFree);
  EXPECT(answers.probabilities.size() == 6 && answers.uncertainty.size() == 3);
  EXPECT(Ok(client.Query("m", kPlaces)).best_class == answers.best_class);

  const GridQuery grid = {.box = Box(Vector3d(8, -4, 1), Vector3d(12, 4, 3)),
                          .resolution_m = 2,
                          .fields = kAll,
                          .occupied_only = true};
  size_t cells = 0, points = 0;
  Ok(client.QueryGrid("m", grid, [&](const GridChunk& chunk) {
    for (size_t i = 0; i < chunk.indices.size(); ++i) cells += chunk.Center(grid, i).x() == 11;
    return absl::OkStatus();
  }));
  const SurfaceQuery surface = {.box = kYard, .resolution_m = 0.4, .fields = kAll};
  Ok(client.QuerySurface("m", surface, [&](const SurfaceChunk& chunk) {
    points += chunk.points.size();
    return absl::OkStatus();
  }));
  EXPECT(cells == 4 && points >= 25 * 20);
}

void Plan(const Client& client) {
  const Traversal traversal = {
      .band_min_m = 0.3, .band_max_m = 2, .max_slope = 0.25, .class_costs = {7, 100}};
  const CostmapQuery area = {.box = kYard, .resolution_m = 0.2, .traversal = traversal};
  const Costmap costmap = Ok(client.GetCostmap("m", area, kCall));
  EXPECT(costmap.width == 60 && costmap.cost[20 * 60 + 25] == 7);
  EXPECT(costmap.cost[20 * 60 + 50] == kBlockedCost);
  Ok(WriteRosMap("costmap.yaml", costmap));
  Ok(WriteCostmapPng("costmap.png", costmap, kSpec));
  Ok(WriteCostmapPng("route.png", costmap, kSpec, kPlaces));

  const PathQuery path = {.waypoints = {{4, 0, 0.1}, {11, 0, 0.1}},
                          .radius_m = 0.5,
                          .max_clearance_m = 5,
                          .traversal = traversal};
  const PathCheck check = Ok(client.CheckPath("m", path, kCall));
  EXPECT(!check.clear() && check.first_blocked && check.first_blocked->position.x() > 9);
  const vector<Ray> rays = {{.origin = {5, 0, 1.5}, .direction = {1, 0, 0}}};
  const RayHits hits = Ok(client.CastRays("m", rays, 20, kCall));
  EXPECT(std::abs(hits.hit_distance_m[0] - 5) < 0.3 && hits.hit_class[0] == 1);
}

// A local map answers as the server does, at first and after a change.
void Follow(const Client& client) {
  std::atomic<size_t> changes = 0;
  const LocalMapOptions options = {
      .occupancy = true,
      .interval = absl::Milliseconds(50),
      .on_change = [&](const vector<TileChange>& tiles) { changes += tiles.size(); }};
  const std::unique_ptr<LocalMap> local = Ok(LocalMap::Follow(client, "m", kYard, options, kCall));
  const auto agrees = [&](const vector<Vector3d>& places) {
    const absl::StatusOr<Answers> here = local->Query(places, kAll);
    const Answers there = Ok(client.Query("m", places, kAll));
    return here.ok() && here->probabilities == there.probabilities &&
           here->occupancy == there.occupancy && there.best_class[0] != kNoClass;
  };
  EXPECT(agrees(kPlaces) && Ok(local->Query(kPlaces)).best_class[1] == 1);
  EXPECT(local->link().ok() && local->bytes_received() > 0 && local->region().contains(kYard));
  EXPECT(local->age() < absl::InfiniteDuration());

  Ok(local->MoveTo(Box(kYard.min(), Vector3d(112, 4, 3))));
  const Correction correction = {
      .source = "rover",
      .poses = {PoseCorrection{.id = 2,
                               .map_from_sensor = Eigen::Translation3d(100, 0, 0) * kSensor}},
      .revision = 1,
      .partial = false};
  EXPECT(Ok(client.CorrectPoses("m", correction, kCall)) == RevisionCounts{.changed = 1});
  Ok(client.WaitUntilTrained("m"));
  const absl::Time limit = absl::Now() + kCall.timeout;
  while (!agrees({{105, 0, 0.1}, {110.1, 0, 2}, {5, 0, 0.1}})) {
    EXPECT(absl::Now() < limit);
    absl::SleepFor(absl::Milliseconds(20));
  }
  EXPECT(changes > 0);
}

void Upload(const string& server) {
  const auto uploader =
      Ok(Uploader::Start({.server = server,
                          .client = {},
                          .map = "m",
                          .create = kSpec,
                          .spool = "spool",
                          .max_bytes = 1 << 26,
                          .when_full = WhenFull::kRefuseNewest,
                          .compact_step_m = kCompactStepM,
                          .window = 8,
                          .min_backoff = absl::Milliseconds(100),
                          .max_backoff = absl::Seconds(1),
                          .on_rejected = [](const absl::Status& why) { Ok(why); }}));
  Ok(uploader->Submit(Yard(3)));
  Ok(uploader->Correct({"rover", {{3, Eigen::Translation3d(0, 1, 0) * kSensor}}}));
  Ok(uploader->WaitUntilSpooled(kCall));
  Ok(uploader->Flush());
  EXPECT(uploader->stats().acknowledged == 2);
  EXPECT(UploaderOptions().server == kDefaultServer);
}

void Remove(const Client& client) {
  const TimeRange times = {.from_ns = 2, .to_ns = 3};
  const Retraction retraction = {.source = "rover", .times = times, .partial = false};
  EXPECT(Ok(client.RetractBatches("m", retraction, kCall)).changed == 2);
  EXPECT(Ok(client.ListBatches("m", "rover", times, kCall)).size() == 2);
  for (const BatchInfo& batch : Ok(client.ListBatches("m")))
    EXPECT((batch.state == BatchState::kRetracted) == times.Contains(batch.time_ns));
  EXPECT(Ok(client.Backup("maps.backup", kCall)) > 0);
  Ok(client.DeleteMap("m", kCall));
  EXPECT(absl::IsNotFound(client.DescribeMap("m").status()));
}

void Run(const string& server) {
  const TlsOptions missing = {
      .ca_file = "missing.pem", .certificate_file = "", .key_file = "", .server_name = ""};
  EXPECT(!Client::Connect(server, {.tls = missing}).ok());
  const ClientOptions options = {.connect_timeout = absl::Seconds(60),
                                 .tls = std::nullopt,
                                 .token = "",
                                 .allow_cleartext_token = false};
  const Client client = Ok(Client::Connect(server, options));
  Describe(client);
  Send(client);
  Ask(client);
  Plan(client);
  Follow(client);
  Upload(server);
  Remove(client);
}

}  // namespace
}  // namespace rvsm

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  rvsm::Run(argv[1]);
  std::cout << "all is as released\n";
}
