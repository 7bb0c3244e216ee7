// What an uploader does with a batch or correction that the server refuses, though it is valid.
#include "absl/strings/match.h"
#include "files/output_file.h"
#include "rvsm/uploader.h"
#include "server/store/keys.h"
#include "tests/support/eventually.h"
#include "tests/support/expect.h"
#include "tests/support/open_maps.h"
#include "tests/support/server_process.h"

namespace rvsm {
namespace {

class HeldUploads : public testing::Test {
 protected:
  HeldUploads() { Must(Admin().CreateMap(sim::StreetSpec("map"))); }

  // The token is "abc", whose SHA-256 is FIPS 180's example.
  std::string WriteTokens(const std::string& limits) const {
    const std::filesystem::path file = folder_.path() / "tokens";
    Must(WriteFile(file,
                   "rover write "
                   "sha256:ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad " +
                       limits + "\n"));
    return file;
  }
  Client Admin() const { return Must(Client::Connect(server_.address(), {.token = "abc"})); }

  // With the server stopped. A batch whose receipt is junk gets DATA_LOSS, as does its correction.
  void SetDamaged(const std::vector<uint64_t>& ids, bool damaged) {
    server_.Kill();
    {
      const auto data = Must(DataFolder::Open(server_.data(), DataFolder::IfMissing::kFail));
      const auto store = Must(OpenMainStore(*data, 16 << 20));
      Store::Writes writes(*store);
      for (const uint64_t id : ids) {
        const std::string key = ReceiptKey(/*map=*/0, "own", id);
        damaged ? writes.Put(Table::kReceipts, key, "\xFF") : writes.Delete(Table::kReceipts, key);
      }
      Must(store->Write(writes, Durability::kSurvivesPowerLoss));
    }
    server_.Start();
  }

  void Start() { uploader_ = Must(Uploader::Start(options_)); }
  void Submit(const std::string& source, int64_t id) {
    Batch batch = scan_.ToBatch(id);
    batch.source = source;
    Must(uploader_->Submit(batch));
  }
  void Correct(const std::string& source, uint64_t id, double x = 50) {
    Must(uploader_->Correct({source, {{id, Eigen::Isometry3d(Eigen::Translation3d(x, 0, 0))}}}));
  }
  absl::Status Flush() { return uploader_->Flush({.timeout = absl::Minutes(1)}); }
  void AwaitRounds() {
    const uint64_t enough = uploader_->stats().failures + 8;
    EXPECT_TRUE(Eventually([&] { return uploader_->stats().failures >= enough; }));
  }

  // Acknowledged, rejected, stranded and waiting.
  std::vector<uint64_t> Counts() const {
    const UploadStats stats = uploader_->stats();
    return {stats.acknowledged, stats.rejected, stats.stranded, stats.waiting};
  }
  std::vector<std::string> Files() const {
    std::vector<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(options_.spool)) {
      const std::string name = entry.path().filename();
      if (name != "FORMAT") names.push_back(name.substr(19));
    }
    std::ranges::sort(names);
    return names;
  }
  std::vector<double> StoredXs() const {
    std::vector<double> xs;
    for (const BatchInfo& batch : Must(Admin().ListBatches("map")))
      xs.push_back(batch.map_from_sensor.value().translation().x());
    return xs;
  }
  void Allow(const std::string& limits) {
    WriteTokens(limits);
    server_.Kill();
    server_.Start();
  }

  ScratchFolder folder_;
  ServerProcess server_{{"--tokens", WriteTokens("")}};
  const sim::Scan scan_ = ThinScan(0, 1);
  std::vector<absl::Status> rejections_;
  UploaderOptions options_{
      .server = server_.address(),
      .client = {.token = "abc"},
      .map = "map",
      .spool = folder_.path() / "spool",
      .when_full = WhenFull::kRefuseNewest,
      .min_backoff = absl::Milliseconds(5),
      .max_backoff = absl::Milliseconds(20),
      .on_rejected = [this](const absl::Status& status) { rejections_.push_back(status); }};
  std::unique_ptr<Uploader> uploader_;
};

TEST_F(HeldUploads, WhatTheTokenDoesNotCoverIsStrandedAndCanBeSentLater) {
  Allow("source=own");
  Start();
  Submit("other", 0);
  Correct("other", 0);
  Submit("own", 1);
  Submit("other", 2);
  Submit("own", 3);
  Correct("own", 3);
  EXPECT_THAT(Flush(), Fails(absl::StatusCode::kPermissionDenied, "0.batch.stranded"));
  EXPECT_THAT(Counts(), ElementsAre(3, 3, 3, 0));
  ASSERT_THAT(Files(),
              ElementsAre("0.batch.stranded", "1.correction.stranded", "3.batch.stranded"));
  uploader_.reset();
  EXPECT_EQ(rejections_.size(), 3);

  for (const std::string& name : Files()) {
    const std::filesystem::path file = options_.spool / (std::string(19, '0') + name);
    rename(file, std::filesystem::path(file).replace_extension());
  }
  Allow("");
  Start();
  Must(Flush());
  EXPECT_THAT(StoredXs(), testing::UnorderedElementsAre(50, 0, 0, 50));
}

TEST_F(HeldUploads, ATokenThatCoversNothingLosesNothing) {
  options_.spool.clear();
  Start();
  Submit("own", 0);
  Must(Flush());
  Allow("source=neither");
  for (int id = 1; id < 5; ++id) Submit(id % 2 == 0 ? "own" : "other", id);
  Correct("own", 0);
  Correct("own", 2);
  AwaitRounds();
  EXPECT_THAT(Counts(), ElementsAre(1, 0, 0, 6));
  Allow("");
  Must(Flush());
  EXPECT_THAT(StoredXs(), testing::UnorderedElementsAre(50, 50, 0, 0, 0));
}

TEST_F(HeldUploads, ABatchOnDamagedDataIsStrandedOnceALaterOneGetsThrough) {
  SetDamaged({1}, true);
  Start();
  Submit("own", 0);
  Must(Flush());
  Submit("own", 1);
  Correct("own", 0);
  EXPECT_TRUE(Eventually([&] { return uploader_->stats().acknowledged == 2; }));
  EXPECT_THAT(Counts(), ElementsAre(2, 0, 0, 1));
  Submit("own", 2);
  EXPECT_THAT(Flush(), Fails(absl::StatusCode::kDataLoss, "batch 1 is kept as"));
  EXPECT_THAT(Counts(), ElementsAre(3, 1, 1, 0));
  EXPECT_THAT(Files(), ElementsAre("1.batch.stranded"));
}

TEST_F(HeldUploads, AServerThatRefusesEveryBatchLosesNoneAndNoCorrection) {
  SetDamaged({0, 1, 2}, true);
  Start();
  for (const int id : {0, 1, 2}) Submit("own", id);
  Correct("own", 1);
  AwaitRounds();
  EXPECT_THAT(Counts(), ElementsAre(0, 0, 0, 4));
  SetDamaged({0, 1, 2}, false);
  Must(Flush());
  EXPECT_THAT(StoredXs(), ElementsAre(0, 50, 0));
}

TEST_F(HeldUploads, ACorrectionOnDamagedDataHoldsUpNoLaterOne) {
  SetDamaged({7}, true);
  Start();
  Submit("own", 0);
  Correct("own", 7);
  Correct("own", 0);
  EXPECT_THAT(Flush(), Fails(absl::StatusCode::kDataLoss, "1.correction.stranded"));
  EXPECT_THAT(Counts(), ElementsAre(2, 1, 1, 0));
}

TEST_F(HeldUploads, WithoutASpoolTheLossIsReported) {
  Allow("source=own");
  options_.spool.clear();
  Start();
  Submit("other", 0);
  Submit("own", 1);
  EXPECT_THAT(Flush(), Fails(absl::StatusCode::kPermissionDenied, "batch 0 is lost"));
  EXPECT_THAT(Counts(), ElementsAre(1, 1, 0, 0));
}

TEST_F(HeldUploads, StrandedFilesAreBoundedAcrossRestarts) {
  Allow("source=own");
  options_.max_bytes = 100'000;
  absl::Status last;
  for (int id = 0; id < 30 && !absl::StrContains(last.message(), "is lost"); ++id) {
    uploader_.reset();
    Start();
    Submit("other", id);
    Submit("own", id);
    last = Flush();
    ASSERT_TRUE(absl::IsPermissionDenied(last)) << last;
  }
  EXPECT_THAT(last, Fails(absl::StatusCode::kPermissionDenied, "have reached max_bytes"));
  uint64_t bytes = 0;
  for (const auto& entry : std::filesystem::directory_iterator(options_.spool))
    bytes += entry.file_size();
  EXPECT_THAT(bytes, testing::AllOf(testing::Gt(50'000), testing::Le(100'000)));
}

TEST_F(HeldUploads, ABatchThatIsTooLargeForTheServersMemoryIsStranded) {
  const ServerProcess small({"--memory-mib", "256"});
  Must(Must(Client::Connect(small.address())).CreateMap(sim::StreetSpec("map")));
  options_.server = small.address();
  Start();
  const std::vector<Eigen::Vector3f> points(2'000'000, {5, 0, 0});
  const std::vector<uint32_t> labels(points.size(), 40);
  Must(uploader_->Submit({.source = "own", .id = 1, .points = points, .labels = labels}));
  Submit("own", 2);
  EXPECT_THAT(std::string(Flush().message()), testing::HasSubstr("raise --memory-mib"));
  EXPECT_THAT(Counts(), ElementsAre(1, 1, 1, 0));
}

}  // namespace
}  // namespace rvsm
