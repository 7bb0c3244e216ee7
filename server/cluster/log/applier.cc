#include "server/cluster/log/applier.h"

#include "absl/time/clock.h"
#include "server/revisions/logged_batch.h"
#include "server/state/fold.h"
#include "server/store/tile_list.h"
#include "wire/arrays.h"
#include "wire/maps.h"

namespace rvsm {

Applier::Applier(Engine& engine, const Streams& log, store::Membership membership)
    : engine_(engine),
      state_(engine.state()),
      log_(log),
      origin_(membership.origin()),
      membership_(std::move(membership)) {
  state_.retention.Follow(0, PositionOf(membership_.settled()));
}

store::Membership Applier::membership() const {
  MutexLock lock(mutex_);
  return membership_;
}

Applier::OpenSegment Applier::open_segment() const {
  MutexLock lock(mutex_);
  return open_;
}

bool Applier::Concerns(const cluster::BatchEntry& batch) const {
  return (UnpackShards(batch.shards()) & state_.held.shards).any();
}

absl::StatusOr<Applier::Prepared> Applier::Prepare(uint64_t sequence,
                                                   const CancelCheck& check) const {
  Prepared prepared{sequence};
  RVSM_ASSIGN_OR_RETURN(prepared.entry, log_.Read(sequence, check));
  if (!prepared.entry.has_batch() || !Concerns(prepared.entry.batch())) return prepared;
  // A failure may not matter: the batch may prove to be void, or a repeat.
  if (const std::shared_ptr<Map> map = state_.catalog.Find(prepared.entry.batch().map()))
    Bin(*map, prepared, check).IgnoreError();
  return prepared;
}

absl::Status Applier::Bin(const Map& map, Prepared& prepared, const CancelCheck& check) const {
  const cluster::BatchEntry& batch = prepared.entry.batch();
  RVSM_ASSIGN_OR_RETURN(v1::Batch message, log_.ReadParts(batch.parts(), check));
  RVSM_ASSIGN_OR_RETURN(const Eigen::Isometry3d pose, UnpackPose(batch.map_from_sensor()));
  RVSM_ASSIGN_OR_RETURN(prepared.evidence, BinLoggedBatch(map, state_.held, message, pose));
  RVSM_RETURN_IF_ERROR(Prefetch(state_, map, prepared.evidence));
  prepared.message = std::move(message);
  return absl::OkStatus();
}

absl::Status Applier::Apply(Prepared& prepared, const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(state_.CheckNoFoldFailed());
  if (prepared.entry.has_batch()) {
    RVSM_RETURN_IF_ERROR(AddBatch(prepared, check));
  } else {
    store::Membership next = membership();
    RVSM_RETURN_IF_ERROR(RunCommand(prepared, next, check));
    next.set_last_command(std::max(next.last_command(), prepared.sequence));
    RVSM_RETURN_IF_ERROR(Save(std::move(next)));
  }
  ReaderLock gate(state_.gate);
  state_.log.AdvanceTo(PositionOf(prepared.sequence) + 1);
  return absl::OkStatus();
}

absl::StatusOr<bool> Applier::Counts(const cluster::BatchEntry& batch, uint64_t position) const {
  RVSM_ASSIGN_OR_RETURN(const auto earlier,
                        state_.log.FindReceipt(batch.map(), batch.source(), batch.id()));
  if (earlier) return earlier->log_position() == position;
  MutexLock lock(mutex_);
  if (membership_.cuts().empty()) return true;
  const auto& floors = membership_.cuts().rbegin()->floors();
  const store::Parts& parts = batch.parts();
  return std::cmp_less(parts.shard(), floors.size()) && !parts.sequences().empty() &&
         parts.sequences(0) >= floors[static_cast<int>(parts.shard())];
}

absl::Status Applier::AddBatch(Prepared& prepared, const CancelCheck& check) {
  const cluster::BatchEntry& batch = prepared.entry.batch();
  const uint64_t position = PositionOf(prepared.sequence);
  const std::shared_ptr<Map> map = state_.catalog.Find(batch.map());
  if (!map) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(const bool counts, Counts(batch, position));
  if (!counts) return absl::OkStatus();
  // Writers stop at the whole reserve, and what they had under way must still fit.
  RVSM_RETURN_IF_ERROR(state_.folder->CheckRoom(/*share=*/0.5));
  RVSM_RETURN_IF_ERROR(engine_.checkpointer().MakeRoom());
  if (Concerns(batch) && !prepared.message) RVSM_RETURN_IF_ERROR(Bin(*map, prepared, check));
  prepared.evidence.counts = FromProto(batch.receipt().points());

  store::Receipt receipt = batch.receipt();
  receipt.set_log_position(position);
  store::Placement placement;
  placement.set_map(map->id);
  *placement.mutable_map_from_sensor() = batch.map_from_sensor();
  *placement.mutable_tiles() = PackTiles(prepared.evidence.tiles, &TileDelta::key);
  *placement.mutable_parts() = batch.parts();
  placement.set_elsewhere(!prepared.message);
  {
    ReaderLock gate(state_.gate);
    RVSM_RETURN_IF_ERROR(state_.log.Insert(prepared.message ? &*prepared.message : nullptr,
                                           batch.source(), batch.id(), receipt, placement));
    if (absl::Status folded = Fold(state_, *map, prepared.evidence); !folded.ok()) {
      state_.fold_failed = true;
      return folded;
    }
    state_.log.AdvanceTo(position + 1);  // Before a checkpoint can see the evidence.
  }
  if (batch.has_sensor_origin())
    state_.changes.activity().NoteSource(map->id, batch.source(), FromProto(batch.sensor_origin()),
                                         receipt.time_ns());
  MutexLock lock(mutex_);
  open_ = {open_.bytes + batch.bytes(), std::min(open_.since, absl::Now())};
  return absl::OkStatus();
}

absl::Status Applier::RunCommand(const Prepared& prepared, store::Membership& membership,
                                 const CancelCheck& check) {
  const cluster::Entry& entry = prepared.entry;
  if (entry.has_create_map()) {
    const MapSpec spec = FromProto(entry.create_map().spec());
    RVSM_RETURN_IF_ERROR(ValidateMapSpec(spec));
    return state_.catalog.Insert(entry.create_map().id(), &spec);
  }
  if (entry.has_delete_map()) {
    const std::shared_ptr<Map> map = state_.catalog.Find(entry.delete_map());
    return map ? engine_.Delete(*map) : absl::OkStatus();
  }
  if (entry.has_revision()) {
    const std::shared_ptr<Map> map = state_.catalog.Find(entry.revision().map());
    const auto fetch = [&](const store::Parts& parts) { return log_.ReadParts(parts, check); };
    return map ? engine_.reviser().Follow(*map, entry.revision(), fetch, check) : absl::OkStatus();
  }
  if (!entry.has_cut())
    return absl::FailedPreconditionError(
        "the cluster's log has an entry from a newer rvsm; upgrade this node");
  store::Cut cut = entry.cut();
  cut.set_sequence(prepared.sequence);
  return MakeCut(std::move(cut), membership);
}

absl::Status Applier::MakeCut(store::Cut cut, store::Membership& membership) {
  if (cut.seed() != 0 && membership.settled() < cut.sequence())
    return absl::OutOfRangeError("the cluster begins with a single server's store");
  auto& cuts = *membership.mutable_cuts();
  if (!cuts.empty() && cuts.rbegin()->sequence() >= cut.sequence()) return absl::OkStatus();
  membership.set_settled(std::max(membership.settled(), cut.settle()));
  state_.retention.Follow(PositionOf(cut.sequence()), PositionOf(membership.settled()));
  RVSM_RETURN_IF_ERROR(engine_.checkpointer().Save());
  *cuts.Add() = std::move(cut);
  cuts.erase(cuts.begin(),
             std::ranges::lower_bound(cuts, membership.settled(), {}, &store::Cut::sequence));
  MutexLock lock(mutex_);
  open_ = {};
  return absl::OkStatus();
}

absl::Status Applier::CheckLogIsSame(const CancelCheck& check) const {
  constexpr uint64_t kLookBack = 256;
  const uint64_t from = std::max(applied(), membership().settled() + kLookBack) - kLookBack + 1;
  uint64_t sequence = 0, checksum = 0;
  // Damage here shows when the records are needed.
  state_.log
      .ForEachPlacement(PositionOf(from), UINT64_MAX,
                        [&](uint64_t position, const store::Placement& placement) {
                          sequence = position - origin_, checksum = placement.parts().checksum();
                          return absl::OkStatus();
                        })
      .IgnoreError();
  if (sequence == 0) return absl::OkStatus();
  const absl::StatusOr<cluster::Entry> entry = log_.Read(sequence, check);
  if (!entry.ok()) return absl::IsOutOfRange(entry.status()) ? absl::OkStatus() : entry.status();
  if (entry->batch().parts().checksum() == checksum) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat(
      "NATS has lost entries that this node has, and its entry ", sequence,
      " is another; empty the data folder to follow it, or --adopt the folder into a new cluster"));
}

absl::Status Applier::MarkLeftBehind() {
  store::Membership next = membership();
  next.set_left_behind(true);
  return Save(std::move(next));
}

absl::Status Applier::Save(store::Membership membership) {
  Store::Writes writes(*state_.store);
  writes.Put(Table::kMeta, kMembershipKey, membership.SerializeAsString());
  RVSM_RETURN_IF_ERROR(state_.store->Write(writes, Durability::kSurvivesPowerLoss));
  MutexLock lock(mutex_);
  membership_ = std::move(membership);
  return absl::OkStatus();
}

}  // namespace rvsm
