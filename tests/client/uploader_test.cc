#include "rvsm/uploader.h"

#include <csignal>
#include <thread>

#include "client/connection.h"
#include "files/output_file.h"
#include "rvsm/limits.h"
#include "tests/support/eventually.h"
#include "tests/support/expect.h"
#include "tests/support/server_process.h"

namespace rvsm {
namespace {

// SHA-256, from FIPS 180's example.
constexpr char kDigestOfAbc[] = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

class Uploading : public testing::Test {
 protected:
  std::unique_ptr<Uploader> Start() const { return Must(Uploader::Start(options_)); }
  Batch BatchAt(int64_t id) const { return scan_.ToBatch(id); }

  std::vector<uint64_t> StoredIds() const {
    std::vector<uint64_t> ids;
    for (const BatchInfo& batch : Must(server_.Connect().ListBatches("map")))
      ids.push_back(batch.id);
    return ids;
  }

  std::vector<std::filesystem::path> Spooled() const {
    std::vector<std::filesystem::path> files;
    for (const auto& entry : std::filesystem::directory_iterator(options_.spool)) {
      if (entry.path().filename() != "FORMAT") files.push_back(entry);
    }
    std::ranges::sort(files);
    return files;
  }

  uint64_t SpooledBytes() const {
    uint64_t bytes = 0;
    for (const std::filesystem::path& file : Spooled()) bytes += file_size(file);
    return bytes;
  }

  ScratchFolder folder_;
  ServerProcess server_;
  const sim::Scan scan_ = ThinScan(0, 1);
  UploaderOptions options_{.server = server_.address(),
                           .map = "map",
                           .create = sim::StreetSpec("map"),
                           .spool = folder_.path() / "spool",
                           .when_full = WhenFull::kRefuseNewest,
                           .max_backoff = absl::Milliseconds(200)};
};

TEST_F(Uploading, NeedsAChoiceForTheCapAndASpoolOfItsOwn) {
  const auto first = Start();
  EXPECT_THAT(Uploader::Start(options_), Fails(absl::StatusCode::kFailedPrecondition, "is in use"));
  options_.spool = folder_.path();
  Must(WriteFile(folder_.path() / "FORMAT", "rvsm spool 2\n"));
  EXPECT_THAT(Uploader::Start(options_),
              Fails(absl::StatusCode::kFailedPrecondition, "newer rvsm"));
  options_.when_full.reset();
  EXPECT_THAT(Uploader::Start(options_), IsInvalid("set when_full"));
}

TEST_F(Uploading, SubmitReturnsWhileTheServerHangs) {
  options_.spool.clear();
  const auto uploader = Start();
  Must(uploader->Submit(BatchAt(0)));
  Must(uploader->Flush());
  server_.Signal(SIGSTOP);
  for (int id = 1; id < 100; ++id) Must(uploader->Submit(BatchAt(id)));
  EXPECT_THAT(uploader->Flush({.timeout = absl::Milliseconds(50)}),
              Fails(absl::StatusCode::kDeadlineExceeded, "batches are still waiting"));
  server_.Signal(SIGCONT);
  Must(uploader->Flush());
  EXPECT_EQ(StoredIds().size(), 100);
  EXPECT_LT(uploader->stats().sent_bytes, 100 * 6 * scan_.points.size());
}

TEST_F(Uploading, GoesOnAtTheNextAddress) {
  ServerProcess other;
  options_.server += "," + other.address();
  const auto uploader = Start();
  Must(uploader->Submit(BatchAt(0)));
  Must(uploader->Flush());
  const bool in_order = server_.Connect().DescribeMap("map").ok();
  ServerProcess &first = in_order ? server_ : other, &next = in_order ? other : server_;
  EXPECT_THAT(Must(first.Connect().ListBatches("map")),
              ElementsAre(testing::Field(&BatchInfo::id, 0)));
  first.Signal(SIGSTOP);
  for (const int id : {1, 2}) Must(uploader->Submit(BatchAt(id)));
  first.Kill();
  Must(uploader->Flush());
  EXPECT_EQ(Must(next.Connect().DescribeMap("map")).batches, 2);
}

TEST_F(Uploading, AFleetSpreadsOverItsAddressesAndLeavesOneThatIsFull) {
  const ServerProcess other({"--max-streams", "1"});
  options_.server += "," + other.address();
  options_.spool.clear();
  std::vector<std::unique_ptr<Uploader>> fleet;
  for (int id = 0; id < 40; ++id) {
    Must(fleet.emplace_back(Start())->Submit(BatchAt(id)));
    Must(fleet.back()->Flush({.timeout = absl::Minutes(2)}));
  }
  EXPECT_EQ(Must(other.Connect().DescribeMap("map")).batches, 1);
  EXPECT_EQ(StoredIds().size(), 39);
}

TEST_F(Uploading, ALongCorrectionGoesInPartsAndABadPartLeavesTheOthers) {
  const auto uploader = Start();
  for (const int id : {0, 2999}) Must(uploader->Submit(BatchAt(id)));
  // It is sent beyond the edge of the map. Moved inside, it would touch too many tiles.
  std::vector<Eigen::Vector3f> points;
  for (int i = 0; i < 70'000; ++i)
    points.emplace_back(4 * Eigen::Vector3i(1 + i % 42, i / 42 % 42, i / 42 / 42).cast<float>());
  const std::vector<uint32_t> labels(points.size(), scan_.labels[0]);
  const Eigen::Isometry3d edge(Eigen::Translation3d(kMaxCoordinateM - 1, 0, 0));
  Must(uploader->Submit({.source = "simulator",
                         .id = 1500,
                         .map_from_sensor = edge,
                         .points = points,
                         .labels = labels}));
  Correction correction{"simulator"};
  for (uint64_t id = 0; id < 3000; ++id)
    correction.poses.push_back({id, Eigen::Isometry3d(Eigen::Translation3d(50, 0, 0))});
  Must(uploader->Correct(correction));
  EXPECT_THAT(uploader->Flush(), IsInvalid("batch 1500"));
  std::vector<double> xs;
  for (const BatchInfo& batch : Must(server_.Connect().ListBatches("map")))
    xs.push_back(batch.map_from_sensor.value().translation().x());
  EXPECT_THAT(xs, ElementsAre(50, edge.translation().x(), 50));
  const UploadStats stats = uploader->stats();
  EXPECT_EQ(std::tuple(stats.acknowledged, stats.rejected, stats.skipped_poses),
            std::tuple(3, 1, 3000 - 1024 - 2));
}

TEST_F(Uploading, ACorrectionThatCannotGoYetHoldsUpNoLaterBatch) {
  const std::filesystem::path tokens = folder_.path() / "tokens";
  const auto allow = [&](const char* limits) {
    Must(WriteFile(tokens, absl::StrCat("rover write sha256:", kDigestOfAbc, limits, "\n")));
  };
  allow(" source=simulator");
  const ServerProcess guarded({"--tokens", tokens});
  options_.server = guarded.address();
  options_.client.token = "abc";
  const auto uploader = Start();
  Must(uploader->Correct({"other", {{1, Eigen::Isometry3d::Identity()}}}));
  Must(uploader->Submit(BatchAt(0)));
  EXPECT_TRUE(Eventually([&] { return uploader->stats().acknowledged == 1; }));
  EXPECT_TRUE(Eventually([&] { return absl::IsPermissionDenied(uploader->stats().link); }));
  allow("");
  Must(uploader->Flush());
  EXPECT_EQ(uploader->stats().skipped_poses, 1);
}

TEST_F(Uploading, WhatWasSpooledForAMapOutOfReachIsSetAsideAndHoldsNothingUp) {
  const std::filesystem::path tokens = folder_.path() / "tokens";
  Must(WriteFile(tokens, absl::StrCat("rover write sha256:", kDigestOfAbc, " maps=map,gone\n")));
  ServerProcess guarded({"--tokens", tokens});
  guarded.Kill();
  options_.server = guarded.address();
  options_.client.token = "abc";
  for (const char* map : {"gone", "denied", "map"}) {
    options_.create->name = options_.map = map;
    const auto earlier = Start();
    Must(earlier->Submit(BatchAt(0)));
    Must(earlier->Correct({"simulator", {{0, Eigen::Isometry3d::Identity()}}}));
  }
  guarded.Start();
  const auto uploader = Start();
  EXPECT_TRUE(absl::IsNotFound(uploader->Flush()));
  EXPECT_EQ(std::tuple(uploader->stats().acknowledged, uploader->stats().rejected),
            std::tuple(2, 4));
  std::vector<std::string> kept;
  for (const std::filesystem::path& file : Spooled())
    kept.push_back(file.filename().string().substr(19));
  EXPECT_THAT(kept, ElementsAre("0.batch.stranded", "1.correction.stranded", "2.batch.stranded",
                                "3.correction.stranded"));
}

TEST_F(Uploading, ResendsThroughRestartsOfTheServer) {
  const auto uploader = Start();
  for (int id = 0; id < 120; ++id) {
    Must(uploader->Submit(BatchAt(id)));
    if (id % 40 != 39) continue;
    EXPECT_TRUE(
        Eventually([&] { return std::cmp_greater(uploader->stats().acknowledged, id - 35); }));
    server_.Kill();
    server_.Start();
  }
  Must(uploader->Flush());
  const UploadStats stats = uploader->stats();
  EXPECT_EQ(std::tuple(stats.acknowledged, stats.waiting, stats.waiting_bytes),
            std::tuple(120, 0, 0));
  EXPECT_GE(stats.failures, 2);
  EXPECT_EQ(Must(server_.Connect().DescribeMap("map")).points.accepted, 120 * scan_.points.size());
  EXPECT_THAT(Spooled(), ElementsAre());
}

TEST_F(Uploading, TheSpoolOutlivesTheProcessAndKeepsCorrectionsAfterTheirBatches) {
  server_.Kill();
  const Eigen::Isometry3d pose(Eigen::Translation3d(50, 0, 0));
  auto uploader = Start();
  for (int id = 0; id < 3; ++id) Must(uploader->Submit(BatchAt(id)));
  Must(uploader->Correct({"simulator", {{2, pose}, {99, pose}}}));
  Must(uploader->WaitUntilSpooled());
  EXPECT_TRUE(Eventually([&] { return absl::IsUnavailable(uploader->stats().link); }));
  // A copy taken now is what a crash would leave.
  copy(options_.spool, folder_.path() / "crashed");
  options_.spool = folder_.path() / "crashed";
  uploader = Start();
  Must(uploader->Submit(BatchAt(3)));
  uploader.reset();

  server_.Start();
  uploader = Start();
  Must(uploader->Flush());
  EXPECT_EQ(std::tuple(uploader->stats().recovered, uploader->stats().skipped_poses),
            std::tuple(5, 1));
  ASSERT_THAT(StoredIds(), ElementsAre(0, 1, 2, 3));
  EXPECT_EQ(Must(server_.Connect().ListBatches("map"))[2].map_from_sensor.value().matrix(),
            pose.matrix());
}

TEST_F(Uploading, AtTheCapRefusesTheNewestOrDropsTheOldestAndCounts) {
  options_.max_bytes = 200'000;
  for (const WhenFull choice : {WhenFull::kRefuseNewest, WhenFull::kDropOldest}) {
    server_.Kill();
    options_.when_full = choice;
    const auto uploader = Start();
    uint64_t refused = 0;
    for (int id = 0; id < 40; ++id) {
      refused += absl::IsResourceExhausted(uploader->Submit(BatchAt(id))) ? 1 : 0;
      Must(uploader->WaitUntilSpooled());
      ASSERT_LE(SpooledBytes(), options_.max_bytes);
    }
    server_.Start();
    Must(uploader->Flush());
    const UploadStats stats = uploader->stats();
    const uint64_t lost = 40 - stats.acknowledged;
    const bool drops = choice == WhenFull::kDropOldest;
    EXPECT_THAT(lost, testing::AllOf(testing::Gt(0), testing::Lt(35)));
    EXPECT_EQ(std::tuple(stats.dropped, stats.refused, refused),
              std::tuple(drops ? lost : 0, drops ? 0 : lost, drops ? 0 : lost));
    std::vector<uint64_t> kept(40 - lost);
    std::iota(kept.begin(), kept.end(), drops ? lost : 0);
    EXPECT_EQ(StoredIds(), kept);
    Must(server_.Connect().DeleteMap("map"));
  }
}

TEST_F(Uploading, ARejectedBatchOrADamagedFileIsReportedAndHoldsNothingUp) {
  server_.Kill();
  auto uploader = Start();
  Batch reused = BatchAt(0);
  reused.time_ns = 5;
  for (const Batch& batch : {BatchAt(0), reused, BatchAt(1), BatchAt(2)})
    Must(uploader->Submit(batch));
  uploader.reset();
  resize_file(Spooled()[2], 100);
  std::vector<absl::Status> rejections;
  options_.on_rejected = [&rejections](const absl::Status& status) {
    rejections.push_back(status);
  };
  server_.Start();
  uploader = Start();
  EXPECT_FALSE(uploader->Flush().ok());
  const UploadStats stats = uploader->stats();
  EXPECT_EQ(std::tuple(stats.acknowledged, stats.rejected, stats.damaged), std::tuple(2, 1, 1));
  EXPECT_THAT(rejections,
              ElementsAre(Fails(absl::StatusCode::kAlreadyExists, "batch 0 of source simulator")));
  EXPECT_THAT(StoredIds(), ElementsAre(0, 2));
  EXPECT_THAT(Spooled(), ElementsAre(options_.spool / "00000000000000000002.batch.damaged"));
}

TEST_F(Uploading, KeepsBatchesUntilTheMapExistsAndWhileTheSpoolFails) {
  options_.create.reset();
  const auto uploader = Start();
  remove_all(options_.spool);
  Must(uploader->Submit(BatchAt(0)));
  EXPECT_TRUE(Eventually([&] { return absl::IsNotFound(uploader->stats().link); }));
  EXPECT_THAT(uploader->WaitUntilSpooled({.timeout = absl::ZeroDuration()}),
              Fails(absl::StatusCode::kDeadlineExceeded, "cannot write"));
  Must(server_.Connect().CreateMap(sim::StreetSpec("map")));
  Must(uploader->Flush());
  EXPECT_THAT(StoredIds(), ElementsAre(0));
  EXPECT_TRUE(uploader->stats().link.ok());
}

TEST_F(Uploading, SpoolsWhatItCouldNotOnceTheSpoolWorksAgain) {
  server_.Kill();
  const auto uploader = Start();
  remove_all(options_.spool);
  Must(uploader->Submit(BatchAt(0)));
  EXPECT_TRUE(Eventually([&] { return !uploader->stats().spool.ok(); }));
  create_directory(options_.spool);
  Must(uploader->WaitUntilSpooled({.timeout = absl::Minutes(2)}));
  EXPECT_THAT(Spooled(), ElementsAre(options_.spool / "00000000000000000000.batch"));
}

TEST_F(Uploading, SendsASpoolOfFormatOne) {
  copy(std::filesystem::path(RVSM_FIXTURES) / "format-1/spool", options_.spool);
  const auto uploader = Start();
  Must(uploader->Flush());
  const std::vector<BatchInfo> batches = Must(server_.Connect().ListBatches("map"));
  ASSERT_EQ(batches.size(), 1);
  EXPECT_EQ(batches[0].points.accepted, 3);
  EXPECT_EQ(batches[0].map_from_sensor.value().translation(), Eigen::Vector3d(7, 8, 9));
}

// Opening a connection dials nothing, so these addresses are only judged.
TEST(Tokens, GoInClearTextToLoopbackOnlyUnlessAllowed) {
  const auto judge = [](const char* address, ClientOptions options = {}) {
    options.token = "secret";
    return Connection::Open(address, options).status();
  };
  for (const char* address : {"127.0.0.1:1", "127.8.9.1:1", "localhost:1", "[::1]:1"})
    EXPECT_TRUE(judge(address).ok()) << address;
  for (const char* address :
       {"192.0.2.1:1", "127.maps.invalid:1", "localhost.invalid:1", "ipv4:127.0.0.1:1,192.0.2.1:1"})
    EXPECT_THAT(judge(address), Fails(absl::StatusCode::kFailedPrecondition, "in clear text"))
        << address;
  EXPECT_TRUE(judge("192.0.2.1:1", {.allow_cleartext_token = true}).ok());
  EXPECT_TRUE(judge("192.0.2.1:1", {.tls = TlsOptions()}).ok());
}

}  // namespace
}  // namespace rvsm
