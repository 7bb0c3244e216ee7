#include "server/log/ingester.h"

#include "absl/cleanup/cleanup.h"
#include "absl/time/clock.h"
#include "core/binning/batch_checks.h"
#include "core/binning/clocks.h"
#include "files/fingerprint.h"
#include "server/tables/batch_memory.h"
#include "wire/arrays.h"
#include "wire/batch.h"

namespace rvsm {
namespace {

// A batch's share of its source's turn, in points. Even an empty batch takes a sync.
uint64_t CostOf(const v1::Batch& message) {
  constexpr uint64_t kOverhead = 2'000;
  return kOverhead + PointsIn(message);
}

// The receipt keeps the time that the batch was sent with, by which its sender knows it.
void Describe(const Map& map, const Batch& batch, int64_t sent_time_ns, uint64_t fingerprint,
              Log::Staged& staged) {
  store::BatchEntry& entry = *staged.entry.mutable_batch();
  entry.set_map(map.id);
  entry.set_source(batch.source);
  entry.set_id(batch.id);
  entry.mutable_receipt()->set_fingerprint(fingerprint);
  entry.mutable_receipt()->set_time_ns(sent_time_ns);
  ToProto(staged.evidence.counts, *entry.mutable_receipt()->mutable_points());
  PackPose(batch.map_from_sensor, *entry.mutable_map_from_sensor());
  if (staged.evidence.origin) ToProto(*staged.evidence.origin, *entry.mutable_sensor_origin());
}

// Counts the warning too.
std::string WarnOfClock(Map& map, int64_t sent_time_ns, int64_t arrival_ns, uint64_t outranked) {
  std::string warning = FastClockWarning(map.spec, sent_time_ns, arrival_ns);
  if (!warning.empty()) {
    ++map.batches_ahead;
    return warning;
  }
  warning = SlowClockWarning(outranked);
  if (!warning.empty()) ++map.batches_behind;
  return warning;
}

}  // namespace

absl::StatusOr<bool> Ingester::Stream::Next(
    const Read& read, const std::function<absl::Status(const v1::IngestRequest&)>& handle,
    const CancelCheck& check) {
  RequestBudget::Share share(budget_);
  RVSM_RETURN_IF_ERROR(share.Reserve(sender_, bytes_, check));  // Throttle 1.
  v1::IngestRequest request;
  RVSM_ASSIGN_OR_RETURN(const std::optional<size_t> size, read(request));
  if (!size) return false;
  bytes_ = *size + sizeof(uint32_t) * request.batch().labels().Capacity();
  sender_ = request.map().substr(0, 64) + "/" + request.batch().source().substr(0, 64);
  share.Settle(sender_, bytes_);
  RVSM_RETURN_IF_ERROR(handle(request));
  return true;
}

absl::StatusOr<BatchOutcome> Ingester::Ingest(Map& map, const v1::Batch& message,
                                              WorkMemory::Claim& memory, const CancelCheck& check) {
  const int64_t arrival_ns = absl::GetCurrentTimeNanos();
  RVSM_RETURN_IF_ERROR(ValidateName("source", message.source()));
  const std::string sender = MapPrefix(map.id) + message.source();
  RVSM_RETURN_IF_ERROR(map.pace.Wait(check));
  const WorkMemory& work = engine_.work_memory();
  const size_t likely = LikelyBytesFor(map.spec, message);
  RVSM_RETURN_IF_ERROR(work.CheckFits(message.has_map_part() ? likely : LeastBytesFor(message)));
  if (!work.IsOrdinaryBatch(likely))
    RVSM_RETURN_IF_ERROR(memory.Take(std::min(likely, work.most_bytes()), check));
  RVSM_RETURN_IF_ERROR(under_way_.Enter(sender, CostOf(message), check));  // Throttle 2,
  const absl::Cleanup done = [&] { under_way_.Leave(sender); };
  uint64_t fingerprint = message.compact_points().plain_fingerprint();
  const SharedDefinition definition = map.definition();
  const MapSpec& spec = definition->spec;
  const uint32_t class_count = spec.added_classes == 0 ? 0 : spec.classes.size();
  Log::Staged staged;
  {
    RVSM_RETURN_IF_ERROR(slots_.Enter(sender, CostOf(message), check));  // and its narrower part.
    const absl::Cleanup worked = [&] { slots_.Leave(sender); };
    BatchArrays arrays;
    RVSM_ASSIGN_OR_RETURN(Batch batch, FromProto(message, arrays));
    RVSM_RETURN_IF_ERROR(ValidateBatch(batch, spec.classes.size(), spec.added_classes));
    // Older nodes may hold such a map, and could not read the batch.
    if (batch.thinned && spec.scaled_by_tile)
      return Invalid("a map of store format 1 takes no thinned scans");
    RVSM_RETURN_IF_ERROR(engine_.CheckAlive());
    if (fingerprint == 0) fingerprint = Fingerprint(batch);
    RVSM_ASSIGN_OR_RETURN(const auto earlier, FindEarlier(map, message, fingerprint));
    if (earlier) return *earlier;
    batch.time_ns = std::min(batch.time_ns, arrival_ns);
    RVSM_ASSIGN_OR_RETURN(
        staged, log_.Stage(map, batch, class_count, check));  // A single server calls WaitForRoom.
    const size_t needed = BytesToAdd(map.spec, message, staged.evidence);
    RVSM_RETURN_IF_ERROR(work.CheckFits(needed));
    if (!work.IsOrdinaryBatch(needed)) RVSM_RETURN_IF_ERROR(memory.Insist(needed, check));
    Describe(map, batch, message.time_ns(), fingerprint, staged);
  }
  // The log has the time and the classes that count, so that replays, rebuilds and replicas agree.
  std::optional<v1::Batch> restamped;
  if (message.time_ns() > arrival_ns || message.class_count() != class_count) {
    restamped.emplace(message).set_time_ns(std::min(message.time_ns(), arrival_ns));
    restamped->set_class_count(class_count);
  }
  if (!staged.binned) memory.Lend();
  const v1::Batch& logged = restamped ? *restamped : message;
  RVSM_ASSIGN_OR_RETURN(const bool first,
                        log_.AppendBatch(map, logged, staged, check));  // A cluster does.
  if (memory.bytes() > 0) {
    // Its evidence counts against the claim until it is saved. A failure meets the next batch.
    staged.evidence.tiles = std::vector<TileDelta>();
    engine_.applier().SaveIfMuchIsUnsaved().IgnoreError();
  }
  if (first)
    return BatchOutcome{
        .points = staged.evidence.counts,
        .undeclared_labels = std::move(staged.evidence.undeclared_labels),
        .clock_warning = WarnOfClock(map, message.time_ns(), arrival_ns, staged.outranked)};
  RVSM_ASSIGN_OR_RETURN(const auto earlier, FindEarlier(map, message, fingerprint));
  if (earlier) return *earlier;
  return MapNotFound(map.spec.name);
}

absl::Status WaitForRoom(Applier& applier, const CancelCheck& check) {
  // Throttle 3. Training needs the disk too, so on a full one there would never be room in its
  // queue.
  RVSM_RETURN_IF_ERROR(applier.WaitForTrainers([&] {
    RVSM_RETURN_IF_ERROR(applier.CheckDisk());
    return check();
  }));
  RVSM_RETURN_IF_ERROR(applier.CheckDisk());  // Throttle 4.
  return applier.SaveIfMuchIsUnsaved();       // Throttle 5.
}

absl::StatusOr<std::optional<BatchOutcome>> Ingester::FindEarlier(const Map& map,
                                                                  const v1::Batch& message,
                                                                  uint64_t fingerprint) const {
  RVSM_ASSIGN_OR_RETURN(const auto receipt,
                        engine_.batches().FindReceipt(map.id, message.source(), message.id()));
  if (!receipt) {
    RVSM_ASSIGN_OR_RETURN(const auto old,
                          engine_.batches().FindForgotten(map.id, message.source()));
    if (!old || message.id() < old->first_id() || message.id() > old->last_id() ||
        message.time_ns() < old->first_time_ns() || message.time_ns() > old->last_time_ns())
      return std::nullopt;
    return absl::AlreadyExistsError(absl::StrCat(
        "the map may have this batch already: it no longer keeps the receipts of source ",
        message.source(), " for the times from ", old->first_time_ns(), " to ", old->last_time_ns(),
        " ns (see --max-receipts); if the batch is new, send it under another source"));
  }
  if (receipt->fingerprint() != fingerprint) return IdReused({message.source(), message.id()});
  return BatchOutcome{true, receipt->retracted(), FromProto(receipt->points())};
}

}  // namespace rvsm
