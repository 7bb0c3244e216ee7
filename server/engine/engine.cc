#include "server/engine/engine.h"

#include "wire/maps.h"

namespace rvsm {

Engine::Engine(std::unique_ptr<Store> store, const EngineOptions& options)
    : state_(std::move(store), MemoryShares(options.memory_bytes), options.schedule),
      checkpointer_(state_, options.checkpoints, MemoryShares(options.memory_bytes).unsaved),
      ingester_(state_, checkpointer_) {}

absl::StatusOr<std::unique_ptr<Engine>> Engine::Open(const EngineOptions& options) {
  RVSM_ASSIGN_OR_RETURN(
      std::unique_ptr<Store> store,
      Store::Open(options.data, {MemoryShares(options.memory_bytes).store, options.env}));
  std::unique_ptr<Engine> engine(new Engine(std::move(store), options));
  RVSM_RETURN_IF_ERROR(engine->state_.catalog.Load());
  RVSM_RETURN_IF_ERROR(engine->checkpointer_.Recover());
  engine->checkpointer_.Start();
  engine->trainers_.emplace(engine->state_, options.trainers, options.on_trained);
  return engine;
}

absl::Status Engine::Close() {
  trainers_.reset();
  return checkpointer_.Save();
}

MapInfo Engine::Describe(const Map& map) const {
  const TrainingQueue::Backlog backlog = state_.queue.BacklogOf(map.id);
  absl::MutexLock lock(&map.totals_mutex);
  MapInfo info{.spec = map.spec,
               .points = FromProto(map.ingest_totals.points()),
               .batches = map.ingest_totals.batches(),
               .tiles = map.model_totals.tiles(),
               .pending_tiles = backlog.tiles,
               .staleness_s = backlog.staleness_s,
               .relevance_vectors = map.model_totals.relevance_vectors(),
               .model_bytes = map.model_totals.model_bytes()};
  if (const auto& tiles = map.ingest_totals.tile_bounds(); tiles.size() == 6) {
    info.bounds = {
        map.spec.tile_size_m * Eigen::Vector3d(tiles[0], tiles[1], tiles[2]),
        map.spec.tile_size_m * Eigen::Vector3d(tiles[3] + 1, tiles[4] + 1, tiles[5] + 1)};
  }
  return info;
}

absl::Status Engine::Delete(Map& map) {
  // Neither a batch nor a checkpoint may write the map's tiles back after they are deleted.
  const absl::MutexLock paused = checkpointer_.Pause();
  absl::WriterMutexLock gate(&state_.gate);
  RVSM_RETURN_IF_ERROR(state_.catalog.Delete(map));
  state_.cells.ForgetMap(map.id);
  state_.sightings.ForgetMap(map.id);
  return absl::OkStatus();
}

}  // namespace rvsm
