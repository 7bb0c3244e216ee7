#include "server/engine/checkpointer.h"

#include "absl/time/clock.h"
#include "server/engine/fold.h"
#include "server/log_event.h"
#include "server/store/read_record.h"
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
  saved_position_ = checkpoint.log_position();
  return state_.log.Replay(checkpoint.log_position(), [this](MapId id, const v1::Batch& message) {
    const std::shared_ptr<Map> map = state_.catalog.Find(id);
    if (!map) return absl::OkStatus();
    RVSM_ASSIGN_OR_RETURN(const Batch batch, FromProto(message));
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
  while (!stop.stop_requested()) {
    absl::SleepFor(absl::Milliseconds(50));
    const bool pressing = UnsavedBytes() > max_unsaved_bytes_ * 3 / 4 ||
                          state_.log.end() - saved_position_ > policy_.max_tail_bytes;
    if (absl::Now() - last < policy_.interval && (failing || !pressing)) continue;
    const absl::Status status = Save();
    if (!status.ok()) LogEvent("checkpoint failed", status);
    failing = !status.ok();
    last = absl::Now();
  }
}

absl::Status Checkpointer::Save() {
  absl::MutexLock lock(&mutex_);
  return SaveLocked();
}

absl::Status Checkpointer::MakeRoom() {
  if (UnsavedBytes() <= max_unsaved_bytes_) return absl::OkStatus();
  absl::MutexLock lock(&mutex_);
  return UnsavedBytes() <= max_unsaved_bytes_ ? absl::OkStatus() : SaveLocked();
}

absl::Status Checkpointer::SaveLocked() {
  Store::Writes writes(*state_.store);
  store::Checkpoint checkpoint;
  EvidenceTable<Cells>::Snapshot cells;
  EvidenceTable<Sightings>::Snapshot sightings;
  std::vector<TileAddress> pending;
  {
    absl::WriterMutexLock gate(&state_.gate);
    if (state_.fold_failed)
      return absl::DataLossError("a logged batch is not in the evidence; restart the server");
    if (state_.log.end() == saved_position_ && !saved_pending_tiles_) return absl::OkStatus();
    checkpoint.set_log_position(state_.log.end());
    cells = state_.cells.SnapshotUnsaved();
    sightings = state_.sightings.SnapshotUnsaved();
    // A tile that is not pending has its submap in the store, ahead of this write.
    pending = state_.queue.Pending();
    for (const std::shared_ptr<Map>& map : state_.catalog.List()) {
      absl::MutexLock totals(&map->totals_mutex);
      writes.Put(Table::kMeta, kIngestTotalsPrefix + MapPrefix(map->id),
                 map->ingest_totals.SerializeAsString());
    }
  }
  for (const TileAddress& address : pending) checkpoint.add_pending_tiles(TileStoreKey(address));
  state_.cells.Save(cells, writes);
  state_.sightings.Save(sightings, writes);
  writes.Put(Table::kMeta, kCheckpointKey, checkpoint.SerializeAsString());
  RVSM_RETURN_IF_ERROR(state_.store->Write(writes, Durability::kSurvivesPowerLoss));
  state_.cells.MarkSaved(cells);
  state_.sightings.MarkSaved(sightings);
  saved_position_ = checkpoint.log_position();
  saved_pending_tiles_ = !pending.empty();
  if (checkpoint.log_position() <= policy_.log_retention_bytes) return absl::OkStatus();
  return state_.log.Trim(checkpoint.log_position() - policy_.log_retention_bytes);
}

}  // namespace rvsm
