#include "server/cluster/log/entry_reader.h"

#include "server/tables/batch_memory.h"
#include "server/tables/logged_batch.h"

namespace rvsm {
namespace {

// The node that logged a batch asks for its count at once.
constexpr size_t kMostOutrankedBatches = 1024;

}  // namespace

EntryReader::EntryReader(Engine& engine, CutRetention& retention, const Streams& log,
                         store::Membership membership)
    : engine_(engine),
      retention_(retention),
      log_(log),
      origin_(membership.origin()),
      membership_(std::move(membership)) {
  retention_.Follow(0, PositionOf(membership_.settled()));
}

store::Membership EntryReader::membership() const {
  MutexLock lock(mutex_);
  return membership_;
}

EntryReader::OpenSegment EntryReader::open_segment() const {
  MutexLock lock(mutex_);
  return open_;
}

uint64_t EntryReader::revisable_bytes() const {
  MutexLock lock(mutex_);
  uint64_t bytes = open_.bytes;
  for (const store::Cut& cut : membership_.cuts())
    bytes += cut.sequence() > membership_.settled() ? cut.bytes() : 0;
  return bytes;
}

uint64_t EntryReader::OutrankedAt(uint64_t sequence, const ShardSet& shards) const {
  MutexLock lock(mutex_);
  const auto it = outranked_.find(sequence);
  if (it == outranked_.end()) return 0;
  uint64_t sum = 0;
  for (const auto& [shard, count] : it->second) sum += shards[shard] ? count : 0;
  return sum;
}

absl::StatusOr<EntryReader::Prepared> EntryReader::Prepare(uint64_t sequence,
                                                           const CancelCheck& check) const {
  Prepared prepared{sequence};
  RVSM_ASSIGN_OR_RETURN(prepared.entry, log_.Read(sequence, check));
  if (!prepared.entry.has_batch() || !engine_.options().held.Meets(prepared.entry.batch().shards()))
    return prepared;
  // A failure may not matter: the batch may prove to be void, or a repeat.
  if (const std::shared_ptr<Map> map = engine_.catalog().Find(prepared.entry.batch().map()))
    Bin(*map, prepared, nullptr, check).IgnoreError();
  return prepared;
}

absl::Status EntryReader::Bin(const Map& map, Prepared& prepared, WorkMemory::Claim* memory,
                              const CancelCheck& check) const {
  const store::BatchEntry& batch = prepared.entry.batch();
  const WorkMemory& work = engine_.work_memory();
  if (memory == nullptr && !work.IsOrdinaryBatch(4 * batch.bytes())) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(v1::Batch message, log_.ReadParts(batch.parts(), check));
  if (!work.IsOrdinaryBatch(LikelyBytesFor(map.spec, message))) {
    if (memory == nullptr) return absl::OkStatus();
    RVSM_RETURN_IF_ERROR(ClaimIfLarge(map, message, *memory, check));
  }
  BatchArrays arrays;
  RVSM_ASSIGN_OR_RETURN(const Batch posed, MovedBatch(message, batch.map_from_sensor(), arrays));
  RVSM_ASSIGN_OR_RETURN(prepared.evidence,
                        engine_.applier().Prepare(map, posed, message.class_count()));
  prepared.message = std::move(message);
  return absl::OkStatus();
}

absl::Status EntryReader::Apply(Prepared& prepared, const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(engine_.CheckAlive());
  if (prepared.entry.has_batch()) {
    RVSM_RETURN_IF_ERROR(AddBatch(prepared, check));
  } else {
    if (prepared.entry.has_revision())
      engine_.applier().WaitForEarlierRevisions(prepared.entry.revision().map(), check);
    store::Membership next = membership();
    const auto fetch = [&](const store::Parts& parts) { return log_.ReadParts(parts, check); };
    RVSM_RETURN_IF_ERROR(prepared.entry.has_cut()
                             ? MakeCut(prepared, next)
                             : engine_.applier().RunCommand(prepared.entry, fetch, check));
    next.set_last_command(std::max(next.last_command(), prepared.sequence));
    RVSM_RETURN_IF_ERROR(Save(std::move(next)));
  }
  engine_.applier().AdvanceTo(PositionOf(prepared.sequence) + 1);
  return absl::OkStatus();
}

absl::StatusOr<bool> EntryReader::Counts(const store::BatchEntry& batch, uint64_t position) const {
  RVSM_ASSIGN_OR_RETURN(const auto earlier,
                        engine_.batches().FindReceipt(batch.map(), batch.source(), batch.id()));
  if (earlier) return earlier->log_position() == position;
  MutexLock lock(mutex_);
  if (membership_.cuts().empty()) return true;
  const auto& floors = membership_.cuts().rbegin()->floors();
  const store::Parts& parts = batch.parts();
  return std::cmp_less(parts.shard(), floors.size()) && !parts.sequences().empty() &&
         parts.sequences(0) >= floors[static_cast<int>(parts.shard())];
}

absl::Status EntryReader::AddBatch(Prepared& prepared, const CancelCheck& check) {
  const store::BatchEntry& batch = prepared.entry.batch();
  const uint64_t position = PositionOf(prepared.sequence);
  const std::shared_ptr<Map> map = engine_.catalog().Find(batch.map());
  if (!map) return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(const bool counts, Counts(batch, position));
  if (!counts) return absl::OkStatus();
  // Writers stop at the whole reserve, and what they had under way must still fit.
  Applier& applier = engine_.applier();
  RVSM_RETURN_IF_ERROR(applier.CheckDisk(/*share_of_reserve=*/0.5));
  RVSM_RETURN_IF_ERROR(applier.SaveIfMuchIsUnsaved());
  WorkMemory::Claim memory(engine_.work_memory());
  if (engine_.options().held.Meets(batch.shards()) && !prepared.message)
    RVSM_RETURN_IF_ERROR(Bin(*map, prepared, &memory, check));
  prepared.evidence.counts = FromProto(batch.receipt().points());
  if (auto outranked = applier.CountOutrankedByShard(*map, prepared.evidence); !outranked.empty()) {
    MutexLock lock(mutex_);
    outranked_[prepared.sequence] = std::move(outranked);
    if (outranked_.size() > kMostOutrankedBatches) outranked_.erase(outranked_.begin());
  }
  RVSM_RETURN_IF_ERROR(applier.AddBatch(
      *map, batch, prepared.message ? &*prepared.message : nullptr, prepared.evidence, position));
  MutexLock lock(mutex_);
  open_ = {open_.bytes + batch.bytes(), std::min(open_.since, absl::Now())};
  return absl::OkStatus();
}

absl::Status EntryReader::MakeCut(const Prepared& prepared, store::Membership& membership) {
  store::Cut cut = prepared.entry.cut();
  cut.set_sequence(prepared.sequence);
  if (cut.seed() != 0 && membership.settled() < cut.sequence())
    return absl::OutOfRangeError("the cluster begins with a single server's store");
  auto& cuts = *membership.mutable_cuts();
  if (!cuts.empty() && cuts.rbegin()->sequence() >= cut.sequence()) return absl::OkStatus();
  membership.set_settled(std::max(membership.settled(), cut.settle()));
  retention_.Follow(PositionOf(cut.sequence()), PositionOf(membership.settled()));
  RVSM_RETURN_IF_ERROR(engine_.Checkpoint());
  *cuts.Add() = std::move(cut);
  cuts.erase(cuts.begin(),
             std::ranges::lower_bound(cuts, membership.settled(), {}, &store::Cut::sequence));
  MutexLock lock(mutex_);
  open_ = {};
  return absl::OkStatus();
}

absl::Status EntryReader::CheckLogIsSame(const CancelCheck& check) const {
  constexpr uint64_t kLookBack = 256;
  const uint64_t from = std::max(applied(), membership().settled() + kLookBack) - kLookBack + 1;
  uint64_t sequence = 0, checksum = 0;
  // Damage here shows when the records are needed.
  engine_.batches()
      .ForEachPlacement(PositionOf(from), UINT64_MAX,
                        [&](uint64_t position, const store::Placement& placement) {
                          sequence = position - origin_, checksum = placement.parts().checksum();
                          return absl::OkStatus();
                        })
      .IgnoreError();
  if (sequence == 0) return absl::OkStatus();
  const absl::StatusOr<store::Entry> entry = log_.Read(sequence, check);
  if (!entry.ok()) return absl::IsOutOfRange(entry.status()) ? absl::OkStatus() : entry.status();
  if (entry->batch().parts().checksum() == checksum) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat(
      "NATS has lost entries that this node has, and its entry ", sequence,
      " is another; empty the data folder to follow it, or --adopt the folder into a new cluster"));
}

absl::Status EntryReader::MarkLeftBehind() {
  store::Membership next = membership();
  next.set_left_behind(true);
  return Save(std::move(next));
}

absl::Status EntryReader::Save(store::Membership membership) {
  RVSM_RETURN_IF_ERROR(engine_.WriteMembership(membership));
  MutexLock lock(mutex_);
  membership_ = std::move(membership);
  return absl::OkStatus();
}

}  // namespace rvsm
