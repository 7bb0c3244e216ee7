// The part of State that saves checkpoints and comes back from one.
#include "server/state/state.h"

#include "server/process/log_event.h"
#include "server/store/read_record.h"

namespace rvsm {

absl::Status State::Load() {
  RVSM_ASSIGN_OR_RETURN(const auto checkpoint,
                        ReadRecord<store::Checkpoint>(links_.store, Table::kMeta, kCheckpointKey));
  std::map<MapId, OutdatedTiles> pending;
  for (const std::string& key : checkpoint.pending_tiles()) {
    const std::optional<TileAddress> address = ParseTileStoreKey(key);
    if (!address) return absl::DataLossError("the checkpoint is damaged");
    pending[address->map][address->tile] = kSignificantChange;
  }
  for (const auto& [map, tiles] : pending) links_.training.Mark(map, tiles);
  links_.training.SetToRetrain({checkpoint.retrain_begin(), checkpoint.retrain_end()});
  saved_position_ = checkpoint.log_position();
  links_.batches.AdvanceTo(checkpoint.log_position());
  if (!checkpoint.segments().empty()) {
    MutexLock lock(segments_mutex_);
    segments_.assign(checkpoint.segments().begin(), checkpoint.segments().end());
  }
  if (std::max(checkpoint.model_version(), 1U) == model_version_) return absl::OkStatus();

  // This is on disk before the first submap of the new version is, so none passes for the other.
  store::Checkpoint changed = checkpoint;
  changed.set_model_version(model_version_);
  changed.set_retrain_begin(MapPrefix(0));
  changed.set_retrain_end(MapPrefix(links_.catalog.next_id()));
  links_.training.SetToRetrain({changed.retrain_begin(), changed.retrain_end()});
  return links_.store.Put(Table::kMeta, kCheckpointKey, changed.SerializeAsString());
}

void State::StartCheckpoints() {
  checkpointer_ = std::jthread([this](const std::stop_token& stop) { SaveRegularly(stop); });
}

void State::SaveRegularly(const std::stop_token& stop) {
  absl::Time last = absl::Now();
  for (bool failing = false; !stop.stop_requested(); absl::SleepFor(absl::Milliseconds(50))) {
    const bool pressing =
        unsaved_bytes() > max_unsaved_bytes_ * 3 / 4 ||
        links_.batches.end() - saved_position_ > links_.retention.checkpoint_interval();
    if (absl::Now() - last < absl::Seconds(10) && (failing || !pressing)) continue;
    const absl::Status status = SaveIfChanged();
    failing = !status.ok();
    if (failing) LogEvent("checkpoint failed", status);
    last = absl::Now();
  }
}

absl::Status State::Checkpoint(const Work& then) {
  MutexLock lock(checkpoint_mutex_);
  RVSM_RETURN_IF_ERROR(Save());
  return then();
}

absl::Status State::BetweenCheckpoints(const Work& work) {
  MutexLock lock(checkpoint_mutex_);
  return work();
}

absl::Status State::MakeRoom() {
  if (unsaved_bytes() <= max_unsaved_bytes_) return absl::OkStatus();
  MutexLock lock(checkpoint_mutex_);
  return unsaved_bytes() <= max_unsaved_bytes_ ? absl::OkStatus() : Save();
}

absl::Status State::SaveIfChanged() {
  MutexLock lock(checkpoint_mutex_);
  const uint64_t log_end = links_.batches.end();
  const Segments now = segments(), next = NextSegments(log_end, 0);
  const bool aged = next.front().start() != now.front().start() || next.size() != now.size();
  return log_end != saved_position_ || saved_pending_work_ || aged ? Save() : absl::OkStatus();
}

Segments State::NextSegments(uint64_t log_end, uint64_t baseline_bytes) const {
  uint64_t needed_from = links_.rebuilds.NeededFrom();
  for (const LogHold::weak_type& weak : log_holds_) {
    if (const LogHold hold = weak.lock()) needed_from = std::min(needed_from, hold->load());
  }
  return links_.retention.Next(
      segments(), {log_end, log_end != saved_position_, baseline_bytes, absl::Now(), needed_from});
}

absl::Status State::Save() {
  Store::Writes writes(links_.store);
  store::Checkpoint checkpoint;
  EvidenceTable::Changes changes;
  TrainingQueue::Pending pending;
  {
    MutexLock gate(gate_);
    if (merge_failed_)
      return absl::DataLossError("a logged batch is not in the evidence; restart the server");
    checkpoint.set_log_position(links_.batches.end());
    changes = evidence_.Unsaved();
    pending = links_.training.pending();  // Any other tile has its submap stored, and synced below.
    for (const std::shared_ptr<Map>& map : links_.catalog.List()) {
      MutexLock totals(map->totals_mutex);
      writes.Put(Table::kMeta, kIngestTotalsPrefix + MapPrefix(map->id),
                 map->ingest_totals.SerializeAsString());
    }
  }
  for (const TileAddress& address : pending.tiles)
    checkpoint.add_pending_tiles(TileStoreKey(address));
  checkpoint.set_model_version(model_version_);
  checkpoint.set_retrain_begin(pending.to_retrain.begin);
  checkpoint.set_retrain_end(pending.to_retrain.end);
  RVSM_RETURN_IF_ERROR(links_.submaps.Sync());
  RVSM_ASSIGN_OR_RETURN(const uint64_t baseline_bytes,
                        evidence_.Save(changes, SegmentStarts().back(), writes));
  const Segments next = NextSegments(checkpoint.log_position(), baseline_bytes);
  checkpoint.mutable_segments()->Add(next.begin(), next.end());
  writes.Put(Table::kMeta, kCheckpointKey, checkpoint.SerializeAsString());
  RVSM_RETURN_IF_ERROR(links_.store.Write(writes, Durability::kSurvivesPowerLoss));

  evidence_.MarkSaved(changes);
  saved_position_ = checkpoint.log_position();
  saved_pending_work_ = !pending.tiles.empty() || !pending.to_retrain.empty();
  {
    MutexLock lock(segments_mutex_);
    segments_ = next;
  }
  return links_.batches.Trim(next.front().start());
}

}  // namespace rvsm
