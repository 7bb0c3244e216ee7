// One server's maps: the store, the evidence and its training. It has no network, and a Log feeds
// it.
#ifndef RVSM_SERVER_ENGINE_ENGINE_H_
#define RVSM_SERVER_ENGINE_ENGINE_H_

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include "core/training/submap_trainer.h"
#include "rvsm/map_info.h"
#include "server/engine/applier.h"
#include "server/engine/memory_shares.h"
#include "server/engine/tile_reader.h"
#include "server/engine/watch_encodings.h"
#include "server/revisions/revision_plan.h"
#include "server/training/submap_repair.h"
#include "server/upkeep/map_eraser.h"

namespace rvsm {

struct EngineOptions {
  // Batches worked on at once: one more than the cores, to cover the waits for the disk, as far as
  // the memory allows.
  size_t IngestSlots() const {
    return std::max<size_t>(2, std::min<size_t>(trainers + 1, memory_bytes / (128 << 20)));
  }

  std::filesystem::path data;
  size_t memory_bytes = size_t{1} << 30;
  int trainers = 1;
  TrainingSchedule schedule;
  RetentionPolicy retention;
  std::function<void(double)> on_trained = [](double) {};
  HeldShards held;
  uint32_t model_version = kModelVersion;
};

using BackupSink = std::function<absl::Status(const std::string& file, std::string data)>;

// Thread-safe. Destroying it without Close is like a crash: the log is replayed after the next
// Open.
class Engine {
 public:
  struct Figures {
    uint64_t store_bytes = 0, disk_free_bytes = 0, disk_bytes = 0, unsaved_bytes = 0,
             submap_repairs = 0;
    bool retraining = false;
  };

  // Migrates the store if need be, and goes back to its last checkpoint. `retention` must outlive
  // it.
  static absl::StatusOr<std::unique_ptr<Engine>> Open(const EngineOptions& options,
                                                      const Retention& retention);
  // Starts the background work: checkpoints, rebuilds, training, repair and freeing disk.
  void Start();
  // Stops training and saves a checkpoint. Work still pending is done after the next Open.
  absl::Status Close();

  // For the log.
  Applier& applier() { return applier_; }
  absl::Status Checkpoint() { return state_.Checkpoint(); }
  LogHold HoldLog() { return state_.HoldLog(); }
  absl::StatusOr<std::optional<store::Membership>> ReadMembership() const;
  absl::Status WriteMembership(const store::Membership& membership);

  const EngineOptions& options() const { return options_; }
  const Catalog& catalog() const { return catalog_; }
  const BatchTable& batches() const { return batches_; }
  LoggedBatches BatchesOf(MapId map) const {
    return {batches_, map, revisable_from(), options_.retention};
  }
  uint64_t revisable_from() const { return state_.revisable_from(); }
  const Activity& activity() { return changes_.activity(); }
  WorkMemory& work_memory() { return work_memory_; }
  WatchEncodings& watch_encodings() { return watch_encodings_; }
  // Only a restart mends an engine for which this fails.
  absl::Status CheckAlive() const { return state_.CheckSound(); }
  Figures figures() const;

  // The map must outlive the reader.
  std::unique_ptr<TileReader> Read(const Map& map, const CancelCheck& check);
  // Its counts of tiles are of these shards only.
  MapInfo Describe(const Map& map, const ShardSet& shards = ~ShardSet()) const;

  TrainingQueue::Backlog TrainingBacklog(MapId map, const ShardSet& shards) const {
    return training_.BacklogOf(map, shards);
  }

  // Each waits for what the one before does too: for all revisions so far to be in the evidence,
  // for all evidence so far to be in the submaps, and for those to be of this model version.
  absl::Status WaitForRevisions(const Map& map, const CancelCheck& check) {
    return rebuilds_.Wait(map.id, check);
  }
  absl::Status WaitForBacklog(const Map& map, const CancelCheck& check);
  absl::Status WaitUntilTrained(const Map& map, const CancelCheck& check);

  // Gives the data folder's files in pieces, as a crash at one moment would have left them. It
  // writes nothing to the server's disk, and keeps only those files' disk from being freed.
  absl::Status Backup(const BackupSink& sink, const CancelCheck& check);
  // Visits the encoded evidence that the wanted tiles had at a segment's start. Hold the log
  // meanwhile.
  absl::Status ForEachTileAt(uint64_t segment_start, const HeldShards& wanted,
                             const CancelCheck& check, const Store::Visitor& visit);

 private:
  Engine(std::unique_ptr<DataFolder> folder, std::unique_ptr<Store> store,
         const EngineOptions& options, const Retention& retention);

  const EngineOptions options_;
  const MemoryShares memory_{options_.memory_bytes};
  const std::unique_ptr<DataFolder> folder_;
  const std::unique_ptr<Store> store_;
  Catalog catalog_{*store_};
  BatchTable batches_{*store_};
  SubmapTable submaps_{*store_, memory_.submaps, options_.held};
  TrainingQueue training_{options_.schedule, options_.held};
  RebuildQueue rebuilds_{*store_};
  RecentBaselines recent_{memory_.recent};
  ChangeFeed changes_;
  WatchEncodings watch_encodings_{memory_.encodings};
  WorkMemory work_memory_{memory_.work, [this](double share) { state_.SetCacheShare(share); }};
  const State::Links links_;
  State state_{links_, memory_.evidence, memory_.unsaved, options_.model_version};
  Applier applier_{state_, links_, *folder_};
  std::optional<SubmapRepair> repair_;
  std::optional<MapEraser> eraser_;
  std::vector<std::jthread> workers_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_ENGINE_H_
