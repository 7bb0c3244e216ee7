// Corrections and retractions, against the evidence of a map that was only ever sent the right
// batches.
#include <map>
#include <thread>

#include "server/engine/store_check.h"
#include "server/store/read_record.h"
#include "tests/support/expect.h"
#include "tests/support/memory_map.h"
#include "tests/support/open_maps.h"

namespace rvsm {
namespace {

class Revised : public testing::Test, protected OpenMaps {
 protected:
  // What the map should make of a batch.
  struct Expected {
    bool sent = false, retracted = false;
    Eigen::Isometry3d pose;
    uint64_t revision = 0;
  };

  Revised() {
    for (int i = 0; i < 30; ++i) {
      scans_.push_back(ThinScan(i % 10, i));
      expected_.push_back({.pose = scans_[i].map_from_sensor});
    }
  }

  void Reopen() { OpenMaps::Reopen(options_); }

  // Three sources, and each time is shared by one batch of each.
  Batch BatchOf(size_t i) const {
    Batch batch = scans_[i].ToBatch(static_cast<int64_t>(i / 3));
    batch.source = std::string(1, static_cast<char>('a' + i % 3));
    return batch;
  }

  BatchOutcome Send(const Batch& batch) { return Must(Ingest(batch)); }

  void Send(size_t i) {
    const BatchOutcome outcome = Send(BatchOf(i));
    if (!outcome.duplicate) order_.push_back(i);
    EXPECT_EQ(outcome.duplicate, std::exchange(expected_[i].sent, true));
    EXPECT_EQ(outcome.retracted, expected_[i].retracted);
  }

  absl::StatusOr<RevisionCounts> Correct(size_t i, const Eigen::Isometry3d& pose,
                                         uint64_t revision = 0) {
    auto counts = Change(Correction{BatchOf(i).source, {{BatchOf(i).id, pose}}, revision});
    Expected& batch = expected_[i];
    if (counts.ok() && (revision == 0 || revision >= batch.revision))
      batch = {true, batch.retracted, pose, std::max(revision, batch.revision)};
    return counts;
  }

  // From batch `first` to batch `last`, of the source of `first`.
  absl::StatusOr<RevisionCounts> Retract(size_t first, size_t last) {
    auto counts =
        Change(Retraction{BatchOf(first).source, {BatchOf(first).time_ns, BatchOf(last).time_ns}});
    for (size_t i = first; counts.ok() && i / 3 <= last / 3; i += 3)
      expected_[i].retracted = expected_[i].sent;
    return counts;
  }

  void Checkpoint() {
    Must(engine().Close());
    Reopen();
  }

  void ExpectEvidenceOf(const MemoryMap& wanted) {
    Must(engine().WaitForRevisions(*map_, absl::OkStatus));
    const MapInfo info = engine().Describe(*map_);
    std::map<std::string, std::string> stored, right;
    WithStores([&stored](Store& main, Store&) {
      Must(main.Scan(Table::kEvidence, "", "", [&](std::string_view key, std::string_view value) {
        stored.emplace(key, value);
        return absl::OkStatus();
      }));
    });
    Eigen::AlignedBox3d bounds;
    for (const auto& [tile, evidence] : wanted.tiles()) {
      right[TileStoreKey({map_->id, tile})] = evidence.Encode();
      if (!evidence.has_points()) continue;
      const Eigen::Vector3d corner = 4 * Eigen::Vector3d(tile.x, tile.y, tile.z);
      bounds.extend(corner).extend(corner + Eigen::Vector3d::Constant(4));
    }
    EXPECT_TRUE(stored == right);
    EXPECT_TRUE(info.bounds.min() == bounds.min() && info.bounds.max() == bounds.max());

    EXPECT_THAT(Must(CheckStore(folder_.path())).damage, ElementsAre());
    Reopen();
  }

  void ExpectSurvivorsOnly() {
    MemoryMap wanted(sim::StreetSpec("map"));
    uint64_t points = 0;
    for (const size_t i : order_) {
      if (expected_[i].retracted) continue;
      Batch batch = BatchOf(i);
      batch.map_from_sensor = expected_[i].pose;
      wanted.Add(batch);
      points += batch.size();
    }
    ExpectEvidenceOf(wanted);
    EXPECT_EQ(engine().Describe(*map_).points.accepted, points);
  }

  Eigen::Isometry3d Moved(size_t i, double x, double y, double yaw = 0) const {
    return Eigen::Translation3d(x, y, 0) * scans_[i].map_from_sensor *
           Eigen::AngleAxisd(yaw, Eigen::Vector3d::UnitZ());
  }

  EngineOptions options_{.trainers = 0};

  std::vector<sim::Scan> scans_;
  std::vector<Expected> expected_;
  std::vector<size_t> order_;  // In which they were logged.
};

class RevisedAtRandom : public Revised, public testing::WithParamInterface<uint32_t> {};

TEST_P(RevisedAtRandom, AnyHistoryGivesTheEvidenceOfTheSurvivors) {
  std::mt19937 random(GetParam());
  // Logs that keep everything, or about twenty or ten batches; memory for all tiles or for a few.
  options_.retention.bytes = std::array{8 << 20, 3 << 20, 1 << 20}[GetParam() % 3];
  options_.memory_bytes = GetParam() % 2 == 0 ? 256 << 20 : 4 << 20;
  Reopen();
  uint64_t changed = 0;
  for (int step = 0; step < 90; ++step) {
    const size_t i = random() % scans_.size(), action = random() % 20;
    absl::StatusOr<RevisionCounts> counts = RevisionCounts();
    if (action < 10 || !expected_[i].sent) {
      Send(i);
    } else if (action < 16) {
      const double reach = action == 10 ? 40 : 1;
      counts = Correct(i,
                       Moved(i, Uniform(random, -reach, reach), Uniform(random, -1, 1),
                             Uniform(random, -0.3, 0.3)),
                       random() % 4);
    } else if (action < 18) {
      counts = Retract(i, std::min(i + random() % 5, scans_.size() - 1));
    } else if (action < 19) {
      Reopen();
    } else {
      ASSERT_NO_FATAL_FAILURE(ExpectSurvivorsOnly());
    }
    if (!absl::IsFailedPrecondition(counts.status())) changed += Must(counts).changed;
  }
  EXPECT_GT(changed, 0);
  ExpectSurvivorsOnly();
}

INSTANTIATE_TEST_SUITE_P(Seeds, RevisedAtRandom, testing::Range(0U, 6U));

TEST_F(Revised, WhatABadBatchOverwroteComesBackFromBeforeTheLog) {
  options_.retention.bytes = 1 << 20;
  Reopen();
  for (size_t i = 0; i < 30; ++i) {
    Send(i);
    if (i % 2 == 0) Checkpoint();
  }
  EXPECT_THAT(Correct(0, Moved(0, 1, 0)),
              Fails(absl::StatusCode::kFailedPrecondition, "batch 0 of source a has left the log"));
  EXPECT_THAT(Retract(2, 29), Fails(absl::StatusCode::kFailedPrecondition, "nothing was changed"));
  EXPECT_EQ(Must(Retract(29, 29)).changed, 1);
  ExpectSurvivorsOnly();

  const RevisionCounts partial = Must(Change(Retraction{.source = "a", .partial = true}));
  EXPECT_GT(partial.skipped, 0);
  EXPECT_EQ(partial.changed + partial.skipped, 10);
  for (size_t i = 3 * partial.skipped; i < 30; i += 3) expected_[i].retracted = true;
  ExpectSurvivorsOnly();
}

TEST_F(Revised, ARevisionHoldsOnlyTheLogThatItNeeds) {
  options_.retention.bytes = 0;
  Reopen();
  const LogHold hold = engine().HoldLog();
  uint64_t last_start = 0;
  for (size_t i = 0; i < 4; ++i) {
    last_start = engine().batches().end();
    Send(i);
    Must(engine().Checkpoint());
  }
  EXPECT_EQ(engine().revisable_from(), 0);
  store::Entry entry;
  *entry.mutable_revision() =
      Must(PlanRevision(engine().BatchesOf(map_->id), Correction{"a", {{1, Moved(3, 1, 0)}}},
                        absl::OkStatus))
          .revision;
  Must(engine().applier().RunCommand(entry, {}, absl::OkStatus, hold));
  EXPECT_EQ(engine().revisable_from(), last_start);
}

// Segments end among the scans, and the last revision starts from their baselines.
TEST_F(Revised, ASlidingWindowOfCorrectionsGivesTheEvidenceOfTheLastPoses) {
  options_.retention.bytes = 64 << 20;
  Reopen();
  MemoryMap wanted(sim::StreetSpec("map")), without_one(sim::StreetSpec("map"));
  std::vector<Batch> batches;
  std::mt19937 random(1);
  for (size_t i = 0; i < scans_.size(); ++i) {
    Send(batches.emplace_back(scans_[i].ToBatch(static_cast<int64_t>(i))));
    if (i % 3 == 0) continue;
    const size_t back = i - std::min<size_t>(i, random() % 12);
    batches[back].map_from_sensor = Moved(back, Uniform(random, -6, 6), Uniform(random, -1, 1));
    Must(Change(
        Correction{batches[back].source, {{batches[back].id, batches[back].map_from_sensor}}}));
    if (i % 4 != 0) Must(engine().WaitForRevisions(*map_, absl::OkStatus));
  }
  for (const Batch& batch : batches) wanted.Add(batch);
  ExpectEvidenceOf(wanted);

  for (size_t i = 0; i < batches.size(); ++i) {
    if (i != 17) without_one.Add(batches[i]);
  }
  Must(Change(Retraction{batches[17].source, {batches[17].time_ns, batches[17].time_ns}}));
  ExpectEvidenceOf(without_one);
}

TEST_F(Revised, BatchesThatArriveDuringARebuildAreKept) {
  options_.retention.bytes = 16 << 20;
  options_.memory_bytes = 8 << 20;
  Reopen();
  Send(0);
  {
    const std::jthread sender([this] {
      for (size_t i = 1; i < scans_.size(); ++i) Send(i);
    });
    for (int i = 1; i <= 10; ++i) Must(Correct(0, Moved(0, 0.1 * i, 0)));
  }
  ExpectSurvivorsOnly();
}

TEST_F(Revised, ARefusedCorrectionChangesNothingAndARepeatedOneNothingMore) {
  Reopen();
  Send(0), Send(3);
  Correction correction{"a", {{0, Moved(0, 1, 0)}, {77, Moved(0, 1, 0)}}};
  const auto correct = [&] { return Change(correction); };
  EXPECT_THAT(correct(), Fails(absl::StatusCode::kNotFound, "no batch 77 of source a"));
  ExpectSurvivorsOnly();
  correction.partial = true;
  EXPECT_EQ(Must(correct()), (RevisionCounts{.changed = 1, .skipped = 1}));
  EXPECT_EQ(Must(correct()), (RevisionCounts{.unchanged = 1, .skipped = 1}));
  expected_[0].pose = Moved(0, 1, 0);
  Send(0);
  ExpectSurvivorsOnly();
}

// As after a crash between a revision whose evidence was trained on but not saved, and its undoing.
TEST_F(Revised, ARecoveredRebuildRetrainsTilesWhoseEvidenceItLeavesAsItIs) {
  options_.trainers = 1;
  Reopen();
  Send(Kerbside().ToBatch());
  Must(engine().WaitUntilTrained(*map_, absl::OkStatus));
  const TileKey far{100, 0, 0};
  WithStores([&](Store& main, Store& submaps) {
    const auto submap = Must(submaps.Get(Table::kSubmaps, TileStoreKey({map_->id, {0, 0, 0}})));
    Must(submaps.Put(Table::kSubmaps, TileStoreKey({map_->id, far}), submap.value()));
    Store::Writes none(main);
    Must(RebuildQueue(main).Add({.map = map_->id, .tiles = {far}}, none));
  });
  Reopen();
  Must(engine().WaitUntilTrained(*map_, absl::OkStatus));
  EXPECT_EQ(Must(engine().Read(*map_, absl::OkStatus)->ModelOf(far)).submap, nullptr);
}

TEST_F(Revised, TheBaselinesOfARevisionCountTowardsTheLogsSize) {
  options_.retention.bytes = 16 << 20;
  Reopen();
  for (size_t i = 0; i < 6; ++i) {
    Send(i);
    Must(Correct(0, Moved(0, 30.0 * static_cast<double>(i + 1), 0)));
    ExpectSurvivorsOnly();
  }
  double stored = 0, counted = 0;
  WithStores([&](Store& main, Store&) {
    Must(main.Scan(Table::kBaselines, "", "", [&](std::string_view key, std::string_view value) {
      stored += static_cast<double>(key.size() + value.size());
      return absl::OkStatus();
    }));
    const auto checkpoint = Must(ReadRecord<store::Checkpoint>(main, Table::kMeta, kCheckpointKey));
    for (const store::Segment& segment : checkpoint.segments())
      counted += static_cast<double>(segment.baseline_bytes());
  });
  EXPECT_NEAR(counted, stored, 0.2 * stored);
}

TEST_F(Revised, APoseMovesMapFramePointsAndTheirOrigin) {
  Reopen();
  const Cloud cloud = Kerbside();
  Batch batch = cloud.ToBatch();
  batch.sensor_origin = Eigen::Vector3d(0, 0, 3);
  Send(batch);
  const Eigen::Vector3d shift(64, 0, 0);
  Must(Change(Correction{"test", {{1, Eigen::Isometry3d(Eigen::Translation3d(shift))}}}));
  Cloud moved = cloud;
  for (Eigen::Vector3d& point : moved.points) point += shift;
  batch.map_points = moved.points;
  *batch.sensor_origin += shift;
  MemoryMap wanted(sim::StreetSpec("map"));
  wanted.Add(batch);
  ExpectEvidenceOf(wanted);
}

}  // namespace
}  // namespace rvsm
