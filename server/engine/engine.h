// The map service without its network: the store, ingest, revisions, checkpoints and training.
#ifndef RVSM_SERVER_ENGINE_ENGINE_H_
#define RVSM_SERVER_ENGINE_ENGINE_H_

#include <filesystem>
#include <memory>

#include "rvsm/map_info.h"
#include "server/engine/backup.h"
#include "server/log/ingester.h"
#include "server/revisions/rebuilder.h"
#include "server/revisions/revision_writer.h"
#include "server/state/checkpointer.h"
#include "server/state/state.h"
#include "server/training/submap_repair.h"
#include "server/training/trainer_pool.h"

namespace rvsm {

struct EngineOptions {
  std::filesystem::path data;
  size_t memory_bytes = size_t{1} << 30;
  int trainers = 1;
  TrainingSchedule schedule;
  CheckpointPolicy checkpoints;
  RetentionPolicy retention;
  std::function<void(double)> on_trained = [](double) {};
  HeldShards held;

  // Batches worked on at once: one more than the cores, to cover the waits for the disk, as far as
  // the memory allows.
  size_t IngestSlots() const;
};

// Thread-safe. Destroying it without Close is like a crash: the next Open replays the log.
class Engine {
 public:
  static absl::StatusOr<std::unique_ptr<Engine>> Open(const EngineOptions& options);

  // Stops training and saves a checkpoint. Work still pending is done after the next Open.
  absl::Status Close();

  State& state() { return state_; }
  Checkpointer& checkpointer() { return checkpointer_; }
  Ingester& ingester() { return ingester_; }
  Reviser& reviser() { return reviser_; }
  uint64_t repairs() const { return repair_ ? repair_->repairs() : 0; }

  // Its counts of tiles are of these shards only.
  MapInfo Describe(const Map& map, const ShardSet& shards = ~ShardSet()) const;
  // For all batches and revisions acknowledged so far.
  absl::Status WaitUntilTrained(const Map& map, const CancelCheck& check);
  absl::Status Backup(const BackupSink& sink) {
    return CopyDataFolder(state_, checkpointer_, sink);
  }
  absl::Status Delete(Map& map);

 private:
  Engine(std::unique_ptr<DataFolder> folder, std::unique_ptr<Store> store,
         const EngineOptions& options);

  State state_;
  Checkpointer checkpointer_;
  Ingester ingester_;
  Reviser reviser_;
  std::optional<SubmapRepair> repair_;
  std::optional<Rebuilder> rebuilder_;
  std::optional<TrainerPool> trainers_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_ENGINE_H_
