#include "server/engine/engine.h"

#include "wire/maps.h"

namespace rvsm {

namespace {

// One more than the cores, to cover the waits for the disk, as far as the memory allows.
size_t IngestSlots(const EngineOptions& options) {
  constexpr size_t kBytesPerSlot = 128 << 20;
  return std::max<size_t>(
      2, std::min<size_t>(options.trainers + 1, options.memory_bytes / kBytesPerSlot));
}

}  // namespace

Engine::Engine(std::unique_ptr<DataFolder> folder, std::unique_ptr<Store> store,
               const EngineOptions& options)
    : state_(std::move(folder), std::move(store), MemoryShares(options.memory_bytes),
             options.schedule, options.retention),
      checkpointer_(state_, options.checkpoints, MemoryShares(options.memory_bytes).unsaved),
      ingester_(state_, checkpointer_, IngestSlots(options)),
      reviser_(state_, checkpointer_) {}

absl::StatusOr<std::unique_ptr<Engine>> Engine::Open(const EngineOptions& options) {
  const MemoryShares memory(options.memory_bytes);
  RVSM_ASSIGN_OR_RETURN(auto folder,
                        DataFolder::Open(options.data, DataFolder::IfMissing::kCreate));
  const bool fresh = folder->fresh();
  RVSM_ASSIGN_OR_RETURN(auto store,
                        Store::Open(options.data / kDatabaseFolder, Database::kMain,
                                    fresh ? OpenMode::kCreate : OpenMode::kExisting, memory.store));
  std::unique_ptr<Engine> engine(new Engine(std::move(folder), std::move(store), options));
  State& state = engine->state_;
  RVSM_RETURN_IF_ERROR(state.submaps.Open(fresh));
  RVSM_RETURN_IF_ERROR(state.folder->FinishCreating());
  RVSM_RETURN_IF_ERROR(state.catalog.Load());
  for (const std::shared_ptr<Map>& map : state.catalog.List())
    RVSM_RETURN_IF_ERROR(state.submaps.LoadTotals(*map));
  RVSM_RETURN_IF_ERROR(state.rebuilds.Load());
  RVSM_RETURN_IF_ERROR(engine->checkpointer_.Recover());
  engine->checkpointer_.Start();
  engine->repair_.emplace(state, engine->checkpointer_);
  engine->rebuilder_.emplace(state, engine->checkpointer_, memory.rebuild);
  engine->trainers_.emplace(state, options.trainers, options.on_trained);
  return engine;
}

absl::Status Engine::Close() {
  trainers_.reset();
  rebuilder_.reset();
  repair_.reset();
  RVSM_RETURN_IF_ERROR(
      Within(checkpointer_.Save(), "no checkpoint was saved, so the next start replays the log"));
  // In tables, a cut-off file is noticed; at the end of a write-ahead log it looks like a crash.
  state_.submaps.Use([](const auto& store) { return store->Flush(); }).IgnoreError();
  return state_.store->Flush();
}

absl::Status Engine::WaitUntilTrained(const Map& map, const Check& check) {
  RVSM_RETURN_IF_ERROR(state_.rebuilds.Wait(map.id, check));
  for (;;) {
    if (repair_) RVSM_RETURN_IF_ERROR(repair_->Wait(check));
    absl::Status status = state_.queue.WaitUntilTrained(map.id, check);
    if (!absl::IsAborted(status)) return status;
  }
}

MapInfo Engine::Describe(const Map& map) const {
  // In this order, since a rebuild marks its tiles for training before it ends.
  const RebuildQueue::Jobs rebuilds = state_.rebuilds.JobsOf(map.id);
  TrainingQueue::Backlog backlog = state_.queue.BacklogOf(map.id);
  for (const auto& job : rebuilds) {
    backlog.tiles += job->tiles.size();
    backlog.staleness_s =
        std::max(backlog.staleness_s, absl::ToDoubleSeconds(absl::Now() - job->added));
  }
  absl::MutexLock lock(&map.totals_mutex);
  const store::IngestTotals& totals = map.ingest_totals;
  MapInfo info{.spec = map.spec,
               .points = FromProto(totals.points()) -= FromProto(totals.retracted_points()),
               .batches = totals.batches() - totals.retracted_batches(),
               .tiles = map.model_totals.tiles(),
               .pending_tiles = backlog.tiles,
               .staleness_s = backlog.staleness_s,
               .relevance_vectors = map.model_totals.relevance_vectors(),
               .model_bytes = map.model_totals.model_bytes(),
               .retracted_batches = totals.retracted_batches()};
  if (const TileBox tiles = BoundsOf(totals); !tiles.isEmpty()) {
    info.bounds = {map.spec.tile_size_m * tiles.min().cast<double>(),
                   map.spec.tile_size_m * (tiles.max() + Eigen::Vector3i::Ones()).cast<double>()};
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
  return state_.submaps.DeleteMap(map.id);
}

}  // namespace rvsm
