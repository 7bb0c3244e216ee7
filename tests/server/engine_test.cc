#include "core/submap/submap_codec.h"
#include "files/mapped_file.h"
#include "files/output_file.h"
#include "server/engine/store_check.h"
#include "server/rpc/map_request.h"
#include "server/store/read_record.h"
#include "tests/support/eventually.h"
#include "tests/support/expect.h"
#include "tests/support/memory_map.h"
#include "tests/support/open_maps.h"
#include "wire/arrays.h"

namespace rvsm {
namespace {

class Stored : public testing::Test, protected OpenMaps {
 protected:
  Stored() { Reopen({}); }

  void Add(const Batch& batch) {
    if (!Must(Ingest(batch)).duplicate) expected_.Add(batch);
  }

  void AddScan(int x) {
    const sim::Scan scan = StreetScan(x);
    Add(scan.ToBatch(x));
    std::ranges::copy(scan.MapPoints(), std::back_inserter(points_));
  }

  Answers Ask(const Fields& fields = {Detail::kBestClass, true}) {
    WorkMemory::Claim memory(engine().work_memory());
    CallContext call{*maps_, memory, absl::OkStatus};
    Answers answers;
    Must(Must(MapRequest::Open(call, "map"))->reader.Query(points_, fields, answers));
    return answers;
  }

  void Train() { Must(engine().WaitUntilTrained(*map_, absl::OkStatus)); }

  void ExpectAllThere() {
    expected_.TrainAll();
    const Answers answers = Ask(), wanted = expected_.Query(points_, {Detail::kBestClass, true});
    EXPECT_TRUE(answers.best_class == wanted.best_class && answers.confidence == wanted.confidence);
    EXPECT_TRUE(answers.occupancy == wanted.occupancy);
    const MapInfo info = engine().Describe(*map_);
    size_t bytes = 0;
    for (const auto& [key, submap] : expected_.submaps()) bytes += submap->encoded().size();
    EXPECT_EQ(info.model_bytes, bytes);
    EXPECT_EQ(info.points.accepted, points_.size());
  }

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
  Must(engine().Close());
  Reopen({.trainers = 0});
  AddScan(40);
  Reopen({});
  EXPECT_TRUE(Eventually([this] { return engine().Describe(*map_).pending_tiles == 0; }));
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
  EXPECT_LT(engine().figures().unsaved_bytes, 2 << 20);
  ExpectAllThere();
  Add(StreetScan(0).ToBatch(0));
  EXPECT_EQ(engine().Describe(*map_).batches, 8)
      << "a duplicate is known after its batch has left the log";
}

TEST_F(Stored, ADeletedMapLeavesNothingToOneOfTheSameName) {
  AddScan(0);
  Must(engine().Close());
  Reopen({});
  AddScan(1);
  Must(DeleteMap(maps_->log(), *map_, absl::OkStatus));
  expected_ = MemoryMap(sim::StreetSpec("map"));
  points_.clear();
  Reopen({});
  AddScan(1);
  Train();
  Must(engine().Close());
  ExpectAllThere();
  WithStores([this](Store& main, Store&) {
    for (const Table table : {Table::kReceipts, Table::kEvidence})
      EXPECT_TRUE(main.Scan(table, "", MapPrefix(map_->id),
                            [](auto, auto) { return absl::AlreadyExistsError(""); })
                      .ok());
  });
}

TEST_F(Stored, AnUndecodableSubmapIsNeverServedAndIsTrainedAgain) {
  AddScan(0);
  Train();
  WithStores([this](Store&, Store& submaps) {
    Must(submaps.Put(Table::kSubmaps, TileStoreKey({map_->id, {0, 0, 0}}), "junk"));
  });
  Reopen({.trainers = 0});
  EXPECT_GT(Ask().freshness.pending_tiles, 0);
  ASSERT_TRUE(Eventually([this] { return engine().figures().submap_repairs == 1; }));
  EXPECT_EQ(engine().Describe(*map_).pending_tiles, 1) << "the sound submaps are kept";
  Reopen({});
  Train();
  ExpectAllThere();
  EXPECT_EQ(engine().figures().submap_repairs, 0);
}

TEST_F(Stored, ADamagedLoggedBatchIsReportedAndCanBeRetracted) {
  AddScan(0);
  const uint64_t second = engine().batches().end();
  for (const int x : {1, 2}) Must(Ingest(StreetScan(x).ToBatch(x)));
  WithStores(
      [second](Store& main, Store&) { Must(main.Put(Table::kLog, LogKey(second), "junk\xFF")); });
  Reopen({});
  const auto retract = [this](int64_t x) {
    Must(Change(Retraction{"simulator", {x * sim::kScanPeriodNs, x * sim::kScanPeriodNs}}));
  };
  retract(2);
  EXPECT_THAT(engine().WaitUntilTrained(*map_, absl::OkStatus),
              Fails(absl::StatusCode::kDataLoss, "a revision is not in the map yet"));
  EXPECT_GT(Ask().freshness.pending_tiles, 0);
  retract(1);
  Train();
  ExpectAllThere();
}

TEST_F(Stored, DamagedEvidenceRefusesTheBatchInsteadOfLosingEither) {
  WithStores([this](Store& main, Store&) {
    Must(main.Put(Table::kEvidence, TileStoreKey({map_->id, {0, 0, 0}}), "\x0A\x04junk"));
  });
  Reopen({});
  EXPECT_THAT(Ingest(Kerbside().ToBatch()),
              Fails(absl::StatusCode::kDataLoss, "damaged class evidence"));
  EXPECT_EQ(engine().batches().end(), 0);
}

class StoredByAnotherModel : public Stored {
 protected:
  // As another trainer might have left them: other shapes, nothing but poles, and one tile without.
  StoredByAnotherModel() {
    for (const int x : {0, 60, 120}) AddScan(x);
    Train();
    WithStores([this](Store& main, Store& submaps) {
      SubmapModel poles{.classes = {{sim::kPole, {}, {5}, {1}}}};
      poles.shapes[0].width = 0.5F;
      SubmapTable counter(main, 0, {});
      store::ModelTotals totals;
      Store::Writes writes(submaps);
      Must(ScanTiles(submaps, Table::kSubmaps, "", "",
                     [&](const TileAddress& address, std::string_view) {
                       if (address.tile == TileKey{0, 0, -1}) {
                         writes.Delete(Table::kSubmaps, TileStoreKey(address));
                       } else {
                         writes.Put(Table::kSubmaps, TileStoreKey(address), EncodeSubmap(poles));
                         counter.Count(address, Submap(poles, EncodeSubmap(poles)), 1, totals);
                       }
                       return absl::OkStatus();
                     }));
      writes.Put(Table::kMeta, kModelTotalsPrefix + MapPrefix(map_->id),
                 totals.SerializeAsString());
      Must(submaps.Write(writes, Durability::kSurvivesCrash));
    });
  }

  double ShareOfPoles() {
    return static_cast<double>(std::ranges::count(Ask({}).best_class, sim::kPole)) /
           static_cast<double>(points_.size());
  }

  // The submaps of a watcher's first round, by their encoding.
  std::map<int, int> Watched(uint32_t newest_encoding) {
    v1::WatchRequest request;
    request.set_map("map");
    request.set_submap_encoding(newest_encoding);
    ToProto(engine().Describe(*map_).bounds, *request.mutable_box());
    WorkMemory::Claim memory(engine().work_memory());
    CallContext call{*maps_, memory, absl::OkStatus};
    std::map<int, int> counts;
    const auto receive = [&counts](const v1::WatchResponse& response) {
      for (const v1::TileUpdate& tile : response.tiles()) ++counts[SubmapEncodingOf(tile.submap())];
      return response.caught_up() ? absl::CancelledError() : absl::OkStatus();
    };
    WatchMoves none;
    EXPECT_TRUE(absl::IsCancelled(Handle(call, request, none, receive)));
    return counts;
  }
};

TEST_F(StoredByAnotherModel, SubmapsAreServedAsStaleUntilTheyAreTrainedAgain) {
  Reopen({.trainers = 0});
  EXPECT_EQ(Ask().freshness.pending_tiles, 0) << "the same version trains nothing";
  Reopen({.trainers = 0, .model_version = kModelVersion + 1});
  EXPECT_GT(ShareOfPoles(), 0.95);
  EXPECT_GT(Ask().freshness.pending_tiles, 300);
  EXPECT_TRUE(engine().figures().retraining);
  Reopen({.model_version = kModelVersion + 1});
  EXPECT_TRUE(Eventually([this] {
    return !engine().figures().retraining && engine().Describe(*map_).pending_tiles == 0;
  }));
  ExpectAllThere();
  Must(engine().Close());
  Reopen({.trainers = 0, .model_version = kModelVersion + 1});
  EXPECT_EQ(Ask().freshness.pending_tiles, 0);
}

TEST_F(StoredByAnotherModel, RetrainingThatIsCutShortGoesOnAndIsWaitedFor) {
  Reopen({.trainers = 0, .model_version = kModelVersion + 1});
  ASSERT_TRUE(Eventually([this] { return engine().Describe(*map_).pending_tiles > 0; }));
  Must(engine().Checkpoint());
  EXPECT_TRUE(engine().figures().retraining) << "the map was to need more than one step";
  Reopen({.model_version = kModelVersion + 1});
  Train();
  ExpectAllThere();
}

TEST_F(StoredByAnotherModel, GoingBackToTheOldVersionAfterACrashRetrainsToo) {
  Reopen({.trainers = 0, .model_version = kModelVersion + 1});
  Reopen({});
  Train();
  ExpectAllThere();
}

TEST_F(StoredByAnotherModel, AMapThatIsCreatedMeanwhileDoesNotWaitForRetraining) {
  Reopen({.trainers = 0, .model_version = kModelVersion + 1});
  map_ = Must(CreateMap(engine(), maps_->log(), sim::StreetSpec("new"), absl::OkStatus));
  Train();
  EXPECT_TRUE(engine().figures().retraining);
}

TEST_F(StoredByAnotherModel, DamagedEvidenceDoesNotHoldUpTheOtherTiles) {
  const std::filesystem::path main = folder_.path() / kDatabaseFolder;
  for (const auto& file : std::filesystem::directory_iterator(main)) {
    std::string bytes(Must(MappedFile::Open(file.path())).bytes());
    if (file.path().extension() != ".sst" || bytes.rfind("nameevidence") == std::string::npos)
      continue;
    bytes[bytes.size() / 10] ^= 0x10;
    Must(WriteFile(file.path(), bytes));
  }
  ASSERT_FALSE(Must(CheckStore(folder_.path())).damage.empty());
  Reopen({.model_version = kModelVersion + 1});
  EXPECT_TRUE(
      Eventually([this] { return !engine().figures().retraining && ShareOfPoles() < 0.5; }));
}

TEST_F(StoredByAnotherModel, AWatcherIsSentOnlyTheEncodingsThatItReads) {
  Reopen({});
  AddScan(1);
  Train();
  const std::map<int, int> current = Watched(2), released = Watched(0);
  ASSERT_GT(current.at(2), 100);
  EXPECT_THAT(released, ElementsAre(std::pair(1, current.at(1))));
}

}  // namespace
}  // namespace rvsm
