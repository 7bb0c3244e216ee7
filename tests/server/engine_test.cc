#include "server/engine/engine.h"

#include "cli/scratch_folder.h"
#include "server/rpc/stored_map_reader.h"
#include "server/single_server.h"
#include "tests/support/eventually.h"
#include "tests/support/expect.h"
#include "tests/support/memory_map.h"
#include "wire/batch.h"

namespace rvsm {
namespace {

class Stored : public testing::Test {
 protected:
  Stored() { Reopen({}); }

  // Without Close first, this is a crash.
  void Reopen(EngineOptions options) {
    engine_.reset();
    options.data = folder_.path();
    engine_ = Must(Engine::Open(options));
    map_ = Must(engine_->state().catalog.Create(sim::StreetSpec("map")));
  }

  void Add(const Batch& batch) {
    v1::Batch message;
    Must(ToProto(batch, message));
    if (!Must(engine_->ingester().Ingest(*map_, message, absl::OkStatus)).duplicate)
      expected_.Add(batch);
  }

  void AddScan(int x) {
    const sim::Scan scan = StreetScan(x);
    Add(scan.ToBatch(x));
    std::ranges::copy(scan.MapPoints(), std::back_inserter(points_));
  }

  Answers Ask() {
    SingleServer maps(*engine_);
    CallContext call{maps, absl::OkStatus};
    const auto stored = Must(StoredMapReader::Open(call, "map"));
    Answers answers;
    Must(stored->reader().Query(points_, {Detail::kBestClass, true}, answers));
    answers.freshness = stored->freshness();
    return answers;
  }

  void Train() { Must(engine_->WaitUntilTrained(*map_, absl::OkStatus)); }

  void ExpectAllThere() {
    expected_.Train();
    const Answers answers = Ask(), wanted = expected_.Query(points_, {Detail::kBestClass, true});
    EXPECT_TRUE(answers.best_class == wanted.best_class && answers.confidence == wanted.confidence);
    EXPECT_TRUE(answers.occupancy == wanted.occupancy);
    const MapInfo info = engine_->Describe(*map_);
    size_t bytes = 0;
    for (const auto& [key, submap] : expected_.submaps()) bytes += submap->encoded().size();
    EXPECT_EQ(info.model_bytes, bytes);
    EXPECT_EQ(info.points.accepted, points_.size());
  }

  ScratchFolder folder_;
  std::unique_ptr<Engine> engine_;
  std::shared_ptr<Map> map_;
  MemoryMap expected_{sim::StreetSpec("map")};
  std::vector<Eigen::Vector3d> points_;
};

TEST_F(Stored, ARestartServesStoredSubmapsBeforeAnyTraining) {
  AddScan(0);
  Train();
  Reopen({.trainers = 0});
  ExpectAllThere();
}

TEST_F(Stored, QueriesDoNotWaitForTrainingAndSayThatTheyAreStale) {
  Reopen({.trainers = 0});
  AddScan(0);
  const Answers answers = Ask();
  EXPECT_THAT(answers.best_class, Each(kNoClass));
  EXPECT_THAT(answers.occupancy, Each(Occupancy::kOccupied));
  EXPECT_GT(answers.freshness.pending_tiles, 50);
  EXPECT_GT(answers.freshness.staleness_s, 0);
}

TEST_F(Stored, ARestartFinishesTrainingPendingAtTheCheckpointAndInTheLog) {
  Reopen({.trainers = 0});
  AddScan(0);
  Must(engine_->Close());
  Reopen({.trainers = 0});
  AddScan(40);
  Reopen({});
  EXPECT_TRUE(Eventually([this] { return engine_->Describe(*map_).pending_tiles == 0; }));
  ExpectAllThere();
}

TEST_F(Stored, WithLittleMemoryTilesGoToDiskAndComeBack) {
  const EngineOptions small{.memory_bytes = 4 << 20, .trainers = 2, .retention = {.bytes = 0}};
  Reopen(small);
  for (const int x : {0, 30, 60, 90, 1, 31, 61, 2}) {
    AddScan(x);
    if (x == 1) Reopen(small);
  }
  Train();
  EXPECT_LT(engine_->state().cells.unsaved_bytes(), 2 << 20);
  ExpectAllThere();
  Add(StreetScan(0).ToBatch(0));
  EXPECT_EQ(engine_->Describe(*map_).batches, 8)
      << "a duplicate is known after its batch has left the log";
}

TEST_F(Stored, ADeletedMapLeavesNothingToOneOfTheSameName) {
  AddScan(0);
  Must(engine_->Close());
  Reopen({});
  AddScan(1);
  Must(engine_->Delete(*map_));
  expected_ = MemoryMap(sim::StreetSpec("map"));
  points_.clear();
  Reopen({});
  AddScan(1);
  Train();
  Must(engine_->Close());
  ExpectAllThere();
  for (const Table table : {Table::kReceipts, Table::kCells, Table::kSightings}) {
    EXPECT_TRUE(engine_->state()
                    .store
                    ->Scan(table, "", MapPrefix(map_->id),
                           [](auto, auto) { return absl::AlreadyExistsError(""); })
                    .ok());
  }
}

TEST_F(Stored, AnUndecodableSubmapIsNeverServedAndIsTrainedAgain) {
  AddScan(0);
  Train();
  Must(engine_->state().submaps.Use([this](const std::shared_ptr<Store>& store) {
    Store::Writes writes(*store);
    writes.Put(Table::kSubmaps, TileStoreKey({map_->id, {0, 0, 0}}), "junk");
    return store->Write(writes, Durability::kSurvivesCrash);
  }));
  Must(engine_->Close());
  Reopen({.trainers = 0});
  EXPECT_GT(Ask().freshness.pending_tiles, 0);
  ASSERT_TRUE(Eventually([this] { return engine_->repairs() == 1; }));
  EXPECT_EQ(engine_->Describe(*map_).pending_tiles, 1) << "the sound submaps are kept";
  Reopen({});
  Train();
  ExpectAllThere();
  EXPECT_EQ(engine_->repairs(), 0);
}

TEST_F(Stored, ADamagedLoggedBatchIsReportedAndCanBeRetracted) {
  AddScan(0);
  const uint64_t second = engine_->state().log.end();
  for (const int x : {1, 2}) {
    const sim::Scan scan = StreetScan(x);
    v1::Batch message;
    Must(ToProto(scan.ToBatch(x), message));
    Must(engine_->ingester().Ingest(*map_, message, absl::OkStatus));
  }
  Store::Writes writes(*engine_->state().store);
  writes.Put(Table::kLog, LogKey(second), "junk\xFF");
  Must(engine_->state().store->Write(writes, Durability::kSurvivesCrash));
  const auto retract = [this](int64_t x) {
    Must(engine_->reviser().Retract(
        *map_, {"simulator", {x * sim::kScanPeriodNs, x * sim::kScanPeriodNs}}, absl::OkStatus));
  };
  retract(2);
  EXPECT_THAT(engine_->WaitUntilTrained(*map_, absl::OkStatus),
              Fails(absl::StatusCode::kDataLoss, "a revision is not in the map yet"));
  EXPECT_GT(Ask().freshness.pending_tiles, 0);
  retract(1);
  Train();
  ExpectAllThere();
}

TEST_F(Stored, DamagedEvidenceRefusesTheBatchInsteadOfLosingEither) {
  Store::Writes writes(*engine_->state().store);
  writes.Put(Table::kCells, TileStoreKey({map_->id, {0, 0, 0}}), "junk");
  Must(engine_->state().store->Write(writes, Durability::kSurvivesCrash));
  v1::Batch message;
  Must(ToProto(Kerbside().ToBatch(), message));
  EXPECT_THAT(engine_->ingester().Ingest(*map_, message, absl::OkStatus),
              Fails(absl::StatusCode::kDataLoss, "damaged class evidence"));
  EXPECT_EQ(engine_->state().log.end(), 0);
}

}  // namespace
}  // namespace rvsm
