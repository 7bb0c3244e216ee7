#include "server/engine/engine.h"

#include "wire/maps.h"

namespace rvsm {

size_t EngineOptions::IngestSlots() const {
  constexpr size_t kBytesPerSlot = 128 << 20;
  return std::max<size_t>(2, std::min<size_t>(trainers + 1, memory_bytes / kBytesPerSlot));
}

Engine::Engine(std::unique_ptr<DataFolder> folder, std::unique_ptr<Store> store,
               const EngineOptions& options)
    : state_(std::move(folder), std::move(store), MemoryShares(options.memory_bytes),
             options.schedule, options.retention, options.held),
      checkpointer_(state_, options.checkpoints, MemoryShares(options.memory_bytes).unsaved),
      ingester_(state_, checkpointer_, options.IngestSlots()),
      reviser_(state_, checkpointer_) {}

absl::StatusOr<std::unique_ptr<Engine>> Engine::Open(const EngineOptions& options) {
  const MemoryShares memory(options.memory_bytes);
  RVSM_ASSIGN_OR_RETURN(auto folder,
                        DataFolder::Open(options.data, DataFolder::IfMissing::kCreate));
  const bool fresh = folder->fresh();
  RVSM_ASSIGN_OR_RETURN(auto store,
                        Store::Open(options.data / kDatabaseFolder, Database::kMain,
                                    fresh ? OpenMode::kCreate : OpenMode::kExisting, memory.store));
  RVSM_ASSIGN_OR_RETURN(const auto member, store->Get(Table::kMeta, kMembershipKey));
  if (member && !options.held.clustered)
    return absl::FailedPreconditionError(absl::StrCat(
        "data folder ", options.data.string(),
        " is that of a cluster's node; give --nats, or --adopt to take it out of the cluster"));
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

absl::Status Engine::WaitUntilTrained(const Map& map, const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(state_.rebuilds.Wait(map.id, check));
  for (;;) {
    if (repair_) RVSM_RETURN_IF_ERROR(repair_->Wait(check));
    absl::Status status = state_.queue.WaitUntilTrained(map.id, check);
    if (!absl::IsAborted(status)) return status;
  }
}

MapInfo Engine::Describe(const Map& map, const ShardSet& shards) const {
  // In this order, since a rebuild marks its tiles for training before it ends.
  const RebuildQueue::Jobs rebuilds = state_.rebuilds.JobsOf(map.id);
  TrainingQueue::Backlog backlog = state_.queue.BacklogOf(map.id, shards);
  for (const auto& job : rebuilds) {
    backlog.tiles += std::ranges::count_if(job->tiles, [&](const TileKey& tile) {
      return shards[state_.held.sharding.ShardOf({map.id, tile})];
    });
    backlog.staleness_s =
        std::max(backlog.staleness_s, absl::ToDoubleSeconds(absl::Now() - job->added));
  }
  MutexLock lock(map.totals_mutex);
  const store::IngestTotals& totals = map.ingest_totals;
  MapInfo info{.spec = map.spec,
               .points = FromProto(totals.points()) -= FromProto(totals.retracted_points()),
               .batches = totals.batches() - totals.retracted_batches(),

               .pending_tiles = backlog.tiles,
               .staleness_s = backlog.staleness_s,

               .retracted_batches = totals.retracted_batches()};
  const auto count = [&info](const store::ModelTotals& models) {
    info.tiles += models.tiles();
    info.relevance_vectors += models.relevance_vectors();
    info.model_bytes += models.model_bytes();
  };
  if (shards.all()) count(map.model_totals);
  for (const auto& [shard, models] : map.model_totals.shards()) {
    if (!shards.all() && shards[shard]) count(models);
  }
  if (const TileBox tiles = BoundsOf(totals); !tiles.isEmpty()) {
    info.bounds = {map.spec.tile_size_m * tiles.min().cast<double>(),
                   map.spec.tile_size_m * (tiles.max() + Eigen::Vector3i::Ones()).cast<double>()};
  }
  return info;
}

absl::Status Engine::Delete(Map& map) {
  // Neither a batch nor a checkpoint may write the map's tiles back after they are deleted.
  const absl::MutexLock paused = checkpointer_.Pause();
  MutexLock gate(state_.gate);
  RVSM_RETURN_IF_ERROR(state_.catalog.Delete(map));
  state_.cells.ForgetMap(map.id);
  state_.sightings.ForgetMap(map.id);
  return state_.submaps.DeleteMap(map.id);
}

}  // namespace rvsm
