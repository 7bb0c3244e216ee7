#include "server/engine/engine.h"

#include "server/engine/stored_tiles.h"
#include "server/revisions/rebuilder.h"
#include "server/store/migrations.h"
#include "server/store/read_record.h"
#include "server/training/training.h"
#include "server/upkeep/receipt_limit.h"

namespace rvsm {

Engine::Engine(std::unique_ptr<DataFolder> folder, std::unique_ptr<Store> store,
               const EngineOptions& options, const Retention& retention)
    : options_(options),
      folder_(std::move(folder)),
      store_(std::move(store)),
      links_{*store_, catalog_, batches_,     submaps_,  training_,    rebuilds_,
             recent_, changes_, work_memory_, retention, options_.held} {}

absl::StatusOr<std::unique_ptr<Engine>> Engine::Open(const EngineOptions& options,
                                                     const Retention& retention) {
  RVSM_ASSIGN_OR_RETURN(auto folder,
                        DataFolder::Open(options.data, DataFolder::IfMissing::kCreate));
  RVSM_ASSIGN_OR_RETURN(auto store,
                        OpenMainStore(*folder, MemoryShares{options.memory_bytes}.store));
  std::unique_ptr<Engine> engine(
      new Engine(std::move(folder), std::move(store), options, retention));
  RVSM_RETURN_IF_ERROR(engine->submaps_.Open(engine->folder_->fresh()));
  RVSM_RETURN_IF_ERROR(engine->folder_->FinishCreating());
  RVSM_RETURN_IF_ERROR(engine->catalog_.Load());
  for (const std::shared_ptr<Map>& map : engine->catalog_.List())
    RVSM_RETURN_IF_ERROR(engine->submaps_.LoadTotals(*map));
  RVSM_RETURN_IF_ERROR(engine->rebuilds_.Load());
  RVSM_RETURN_IF_ERROR(engine->state_.Load());
  return engine;
}

void Engine::Start() {
  state_.StartCheckpoints();
  repair_.emplace(state_, links_);
  eraser_.emplace(state_, links_);
  using Stop = const std::stop_token&;
  workers_.emplace_back([this](Stop stop) { RunRebuilder(state_, links_, memory_.rebuild, stop); });
  workers_.emplace_back([this](Stop stop) { RetrainOutdatedSubmaps(links_, stop); });
  workers_.emplace_back(
      [this](Stop stop) { LimitReceipts(state_, links_, options_.retention.receipts, stop); });
  for (int i = 0; i < options_.trainers; ++i)
    workers_.emplace_back(
        [this](Stop stop) { RunTrainer(state_, links_, options_.on_trained, stop); });
}

absl::Status Engine::Close() {
  workers_.clear();
  repair_.reset();
  eraser_.reset();
  RVSM_RETURN_IF_ERROR(
      Within(state_.Checkpoint(), "no checkpoint was saved, so the next start replays the log"));
  // In tables, a cut-off file is noticed; at the end of a write-ahead log it looks like a crash.
  submaps_.Use([](const auto& store) { return store->Flush(); }).IgnoreError();
  return store_->Flush();
}

absl::StatusOr<std::optional<store::Membership>> Engine::ReadMembership() const {
  return FindRecord<store::Membership>(*store_, Table::kMeta, kMembershipKey);
}

absl::Status Engine::WriteMembership(const store::Membership& membership) {
  return store_->Put(Table::kMeta, kMembershipKey, membership.SerializeAsString());
}

Engine::Figures Engine::figures() const {
  return {folder_->SizeBytes(),
          folder_->FreeBytes(),
          folder_->DiskBytes(),
          state_.unsaved_bytes(),
          repair_ ? repair_->repairs() : 0,
          !training_.to_retrain().empty()};
}

std::unique_ptr<TileReader> Engine::Read(const Map& map, const CancelCheck& check) {
  return std::make_unique<StoredTiles>(state_, links_, map, check);
}

MapInfo Engine::Describe(const Map& map, const ShardSet& shards) const {
  const Sharding& sharding = options_.held.sharding;
  // In this order, since a rebuild marks its tiles for training before it ends.
  const RebuildQueue::Jobs rebuilds = rebuilds_.JobsOf(map.id);
  TrainingQueue::Backlog backlog = training_.BacklogOf(map.id, shards);
  for (const auto& job : rebuilds) {
    backlog.tiles += std::ranges::count_if(job->tiles, [&](const TileKey& tile) {
      return shards[sharding.ShardOf({map.id, tile})];
    });
    backlog.staleness_s =
        std::max(backlog.staleness_s, absl::ToDoubleSeconds(absl::Now() - job->added));
  }
  MutexLock lock(map.totals_mutex);
  const store::IngestTotals& totals = map.ingest_totals;
  MapInfo info{.spec = map.definition()->spec,
               .points = FromProto(totals.points()) -= FromProto(totals.retracted_points()),
               .batches = totals.batches() - totals.retracted_batches(),
               .pending_tiles = backlog.tiles,
               .staleness_s = backlog.staleness_s,
               .bounds = InMetres(BoundsOf(totals), map.spec.tile_size_m),
               .retracted_batches = totals.retracted_batches()};
  const auto count = [&info](const store::ModelTotals& models) {
    info.tiles += models.tiles();
    info.relevance_vectors += models.relevance_vectors();
    info.model_bytes += models.model_bytes();
  };
  const bool whole = (sharding.All() & ~shards).none();
  if (whole) count(map.model_totals);
  for (const auto& [shard, models] : map.model_totals.shards()) {
    if (!whole && shards[shard]) count(models);
  }
  return info;
}

absl::Status Engine::WaitForBacklog(const Map& map, const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(WaitForRevisions(map, check));
  for (;;) {
    if (repair_) RVSM_RETURN_IF_ERROR(repair_->Wait(check));
    absl::Status status = training_.WaitUntilTrained(map.id, check);
    if (!absl::IsAborted(status)) return status;
  }
}

absl::Status Engine::WaitUntilTrained(const Map& map, const CancelCheck& check) {
  for (;; absl::SleepFor(absl::Milliseconds(10))) {
    const bool all_marked = !training_.AwaitsRetraining({map.id, kEverywhere.high});
    RVSM_RETURN_IF_ERROR(WaitForBacklog(map, check));
    if (all_marked) return absl::OkStatus();
    RVSM_RETURN_IF_ERROR(check());
  }
}

// It is the tile's first baseline from the position on, or else what is stored. Checkpoints and
// rebuilds write the earlier of those before they change the later, so the later is read first.
absl::Status Engine::ForEachTileAt(uint64_t segment_start, const HeldShards& wanted,
                                   const CancelCheck& check, const Store::Visitor& visit) {
  for (const std::shared_ptr<Map>& map : catalog_.List())
    RVSM_RETURN_IF_ERROR(WaitForRevisions(*map, check));
  return ScanTiles(
      *store_, Table::kEvidence, "", "", [&](const TileAddress& address, std::string_view stored) {
        if (!wanted.Keeps(address)) return check();
        std::string evidence(stored);
        const std::vector<uint64_t> starts = state_.SegmentStarts();
        for (auto start = starts.rbegin(); start != starts.rend() && *start >= segment_start;
             ++start) {
          RVSM_ASSIGN_OR_RETURN(auto baseline,
                                store_->Get(Table::kBaselines, BaselineKey(*start, address)));
          if (baseline) evidence = *std::move(baseline);
        }
        return evidence.empty() ? check() : visit(TileStoreKey(address), evidence);
      });
}

}  // namespace rvsm
