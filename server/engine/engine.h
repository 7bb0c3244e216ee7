// The map service without its network: the store, ingest, checkpoints and training.
#ifndef RVSM_SERVER_ENGINE_ENGINE_H_
#define RVSM_SERVER_ENGINE_ENGINE_H_

#include <filesystem>
#include <memory>

#include "rvsm/map_info.h"
#include "server/engine/checkpointer.h"
#include "server/engine/ingester.h"
#include "server/engine/state.h"
#include "server/engine/trainer_pool.h"

namespace rvsm {

struct EngineOptions {
  std::filesystem::path data;
  size_t memory_bytes = size_t{1} << 30;
  int trainers = 1;
  TrainingSchedule schedule;
  CheckpointPolicy checkpoints;
  rocksdb::Env* env = nullptr;
  std::function<void(double)> on_trained = [](double) {};
};

// Thread-safe. Destroying it without Close is like a crash: the next Open replays the log.
class Engine {
 public:
  static absl::StatusOr<std::unique_ptr<Engine>> Open(const EngineOptions& options);

  // Stops training and saves a checkpoint. Tiles still pending are trained after the next Open.
  absl::Status Close();

  State& state() { return state_; }
  Ingester& ingester() { return ingester_; }
  MapInfo Describe(const Map& map) const;
  absl::Status Delete(Map& map);

 private:
  Engine(std::unique_ptr<Store> store, const EngineOptions& options);

  State state_;
  Checkpointer checkpointer_;
  Ingester ingester_;
  std::optional<TrainerPool> trainers_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_ENGINE_H_
