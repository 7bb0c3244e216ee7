#include "server/engine/ingester.h"

#include "absl/cleanup/cleanup.h"
#include "core/map/batch_checks.h"
#include "core/map/fingerprint.h"
#include "server/engine/fold.h"
#include "wire/batch.h"
#include "wire/maps.h"

namespace rvsm {

absl::StatusOr<Ingester::Outcome> Ingester::Ingest(Map& map, const v1::Batch& message,
                                                   const TrainingQueue::Check& check) {
  RVSM_ASSIGN_OR_RETURN(const Batch batch, FromProto(message));
  RVSM_RETURN_IF_ERROR(ValidateBatch(batch, map.spec.classes.size()));
  RVSM_RETURN_IF_ERROR(state_.queue.WaitForRoom(check));

  // A resend on a new stream waits here for the first attempt, and then finds its receipt.
  const std::string key = ReceiptKey(map.id, batch.source, batch.id);
  const auto may_start = [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    return in_flight_.size() < kMaxInFlight && !in_flight_.contains(key);
  };
  {
    absl::MutexLock lock(&mutex_, absl::Condition(&may_start));
    in_flight_.insert(key);
  }
  const absl::Cleanup leave = [&] {
    absl::MutexLock lock(&mutex_);
    in_flight_.erase(key);
  };
  return IngestOnce(map, message, batch);
}

absl::StatusOr<Ingester::Outcome> Ingester::IngestOnce(Map& map, const v1::Batch& message,
                                                       const Batch& batch) {
  if (state_.fold_failed)
    return absl::UnavailableError("the server failed to read its store; restart it");
  const uint64_t fingerprint = Fingerprint(batch);
  RVSM_ASSIGN_OR_RETURN(const auto earlier, state_.log.FindReceipt(map.id, message));
  if (earlier) {
    if (earlier->fingerprint() == fingerprint)
      return Outcome{true, FromProto(earlier->points()), {}};
    return absl::AlreadyExistsError(absl::StrCat(
        "source ", batch.source, " already sent a different batch with id ", batch.id,
        "; ids must not repeat, also across restarts (the scan's time makes a good id)"));
  }
  RVSM_RETURN_IF_ERROR(checkpointer_.MakeRoom());
  RVSM_ASSIGN_OR_RETURN(BatchEvidence evidence, BinBatch(map.spec, map.labels, batch));
  RVSM_RETURN_IF_ERROR(Prefetch(state_, map, evidence));
  store::Receipt receipt;
  receipt.set_fingerprint(fingerprint);
  receipt.set_time_ns(batch.time_ns);
  ToProto(evidence.counts, *receipt.mutable_points());

  absl::ReaderMutexLock gate(&state_.gate);
  if (map.deleted) return MapNotFound(map.spec.name);
  RVSM_RETURN_IF_ERROR(state_.log.Append(map.id, message, std::move(receipt)));
  if (absl::Status folded = Fold(state_, map, evidence); !folded.ok()) {
    state_.fold_failed = true;
    return folded;
  }
  return Outcome{false, evidence.counts, std::move(evidence.undeclared_labels)};
}

}  // namespace rvsm
