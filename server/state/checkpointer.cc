#include "server/state/checkpointer.h"

#include "absl/time/clock.h"
#include "server/process/log_event.h"
#include "server/state/fold.h"
#include "server/tables/baselines.h"
#include "wire/batch.h"

namespace rvsm {

absl::Status Checkpointer::Recover() {
  RVSM_ASSIGN_OR_RETURN(const auto checkpoint,
                        ReadRecord<store::Checkpoint>(*state_.store, Table::kMeta, kCheckpointKey));
  std::vector<TrainingQueue::Change> pending;
  for (const std::string& key : checkpoint.pending_tiles()) {
    const std::optional<TileAddress> address = ParseTileStoreKey(key);
    if (!address) return absl::DataLossError("the checkpoint is damaged");
    pending.push_back({*address, TrainingSchedule::kSignificant});
  }
  state_.queue.Mark(pending);
  state_.retention.Set({checkpoint.segments().begin(), checkpoint.segments().end()});
  saved_position_ = checkpoint.log_position();
  if (state_.held.clustered) {  // The cluster's log is replayed instead.
    state_.log.AdvanceTo(checkpoint.log_position());
    state_.retention.Follow(0, 0);
    return absl::OkStatus();
  }
  return state_.log.Replay(checkpoint.log_position(), [this](MapId id, const v1::Batch& message) {
    const std::shared_ptr<Map> map = state_.catalog.Find(id);
    if (!map) return absl::OkStatus();
    BatchArrays arrays;
    RVSM_ASSIGN_OR_RETURN(const Batch batch, FromProto(message, arrays));
    RVSM_ASSIGN_OR_RETURN(BatchEvidence evidence, BinBatch(map->spec, map->labels, batch));
    RVSM_RETURN_IF_ERROR(Fold(state_, *map, evidence));
    return MakeRoom();
  });
}

void Checkpointer::Start() {
  thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
}

void Checkpointer::Run(const std::stop_token& stop) {
  absl::Time last = absl::Now();
  bool failing = false;
  // Segments end at checkpoints, so a small log needs frequent ones to stay within its size.
  const uint64_t segment_bytes = state_.retention.segment_bytes();
  const uint64_t max_tail_bytes = segment_bytes == 0 || state_.held.clustered
                                      ? policy_.max_tail_bytes
                                      : std::min(policy_.max_tail_bytes, segment_bytes);
  while (!stop.stop_requested()) {
    absl::SleepFor(absl::Milliseconds(50));
    const bool pressing = UnsavedBytes() > max_unsaved_bytes_ * 3 / 4 ||
                          state_.log.end() - saved_position_ > max_tail_bytes;
    if (absl::Now() - last < policy_.interval && (failing || !pressing)) continue;
    const absl::Status status = SaveIfChanged();
    if (!status.ok()) LogEvent("checkpoint failed", status);
    failing = !status.ok();
    last = absl::Now();
  }
}

absl::Status Checkpointer::SaveThen(const std::function<absl::Status()>& next) {
  MutexLock lock(mutex_);
  RVSM_RETURN_IF_ERROR(SaveLocked());
  return next();
}

absl::Status Checkpointer::SaveIfChanged() {
  MutexLock lock(mutex_);
  const Retention::Progress progress = ProgressTo(state_.log.end(), 0);
  const Retention::Segments next = state_.retention.Next(progress);
  const bool aged = next.front().start() != state_.retention.horizon() ||
                    next.size() != state_.retention.Starts().size();
  return progress.grew || saved_pending_tiles_ || aged ? SaveLocked() : absl::OkStatus();
}

Retention::Progress Checkpointer::ProgressTo(uint64_t log_end, uint64_t baseline_bytes) const {
  return {log_end, log_end != saved_position_, baseline_bytes, absl::Now(),
          state_.rebuilds.NeededFrom()};
}

// A tile's first save in a segment keeps what it overwrites, for revisions to start from. A tile
// with changed cells always has changed sightings.
absl::StatusOr<uint64_t> Checkpointer::AddImages(const EvidenceTable<Sightings>::Snapshot& tiles,
                                                 Store::Writes& writes) const {
  const uint64_t segment_start = state_.retention.Starts().back();
  const size_t bytes_before = writes.bytes();
  for (const auto& [address, sightings] : tiles) {
    const std::string key = BaselineKey(segment_start, address);
    const auto existing = state_.store->Get(Table::kBaselines, key);
    // Damage must not stop checkpoints. A revision that needs the image will report it.
    if (!absl::IsDataLoss(existing.status())) RVSM_RETURN_IF_ERROR(existing.status());
    if (!existing.ok() || *existing) continue;
    const absl::StatusOr<store::TileBaseline> image = StoredImage(*state_.store, address);
    if (!absl::IsDataLoss(image.status())) RVSM_RETURN_IF_ERROR(image.status());
    writes.Put(Table::kBaselines, key, image.ok() ? image->SerializeAsString() : kUnreadableImage);
  }
  return writes.bytes() - bytes_before;
}

absl::Status Checkpointer::MakeRoom() {
  if (UnsavedBytes() <= max_unsaved_bytes_) return absl::OkStatus();
  MutexLock lock(mutex_);
  return UnsavedBytes() <= max_unsaved_bytes_ ? absl::OkStatus() : SaveLocked();
}

absl::Status Checkpointer::SaveLocked() {
  Store::Writes writes(*state_.store);
  store::Checkpoint checkpoint;
  EvidenceTable<Cells>::Snapshot cells;
  EvidenceTable<Sightings>::Snapshot sightings;
  std::vector<TileAddress> pending;
  {
    MutexLock gate(state_.gate);
    if (state_.fold_failed)
      return absl::DataLossError("a logged batch is not in the evidence; restart the server");

    checkpoint.set_log_position(state_.log.end());
    cells = state_.cells.SnapshotUnsaved();
    sightings = state_.sightings.SnapshotUnsaved();
    // A tile that is not pending has its submap stored, and synced below.
    pending = state_.queue.Pending();
    for (const std::shared_ptr<Map>& map : state_.catalog.List()) {
      MutexLock totals(map->totals_mutex);
      writes.Put(Table::kMeta, kIngestTotalsPrefix + MapPrefix(map->id),
                 map->ingest_totals.SerializeAsString());
    }
  }
  for (const TileAddress& address : pending) checkpoint.add_pending_tiles(TileStoreKey(address));
  RVSM_RETURN_IF_ERROR(state_.submaps.Sync());
  RVSM_ASSIGN_OR_RETURN(const uint64_t baseline_bytes, AddImages(sightings, writes));
  Retention::Segments segments =
      state_.retention.Next(ProgressTo(checkpoint.log_position(), baseline_bytes));
  checkpoint.mutable_segments()->Add(segments.begin(), segments.end());
  state_.cells.Save(cells, writes);
  state_.sightings.Save(sightings, writes);
  writes.Put(Table::kMeta, kCheckpointKey, checkpoint.SerializeAsString());
  RVSM_RETURN_IF_ERROR(state_.store->Write(writes, Durability::kSurvivesPowerLoss));
  state_.cells.MarkSaved(cells);
  state_.sightings.MarkSaved(sightings);
  saved_position_ = checkpoint.log_position();
  saved_pending_tiles_ = !pending.empty();
  state_.retention.Set(std::move(segments));
  return state_.log.Trim(state_.retention.horizon());
}

}  // namespace rvsm
