#include "server/log/ingester.h"

#include "absl/cleanup/cleanup.h"
#include "core/binning/batch_checks.h"
#include "files/fingerprint.h"
#include "rvsm/limits.h"
#include "server/revisions/logged_batch.h"
#include "server/state/fold.h"
#include "wire/batch.h"
#include "wire/maps.h"

namespace rvsm {

// In points. Even an empty batch takes a sync.
uint64_t Ingester::CostOf(const v1::Batch& message) {
  constexpr uint64_t kOverhead = 2'000;
  return kOverhead +
         std::min<uint64_t>(kMaxBatchPoints,
                            message.compact_points().count() +
                                message.sensor_points().xyz().size() / sizeof(Eigen::Vector3f) +
                                message.map_points().xyz().size() / sizeof(Eigen::Vector3d));
}

uint64_t Ingester::FingerprintOf(const v1::Batch& message, const Batch& batch) {
  const uint64_t claimed = message.compact_points().plain_fingerprint();
  return claimed != 0 ? claimed : Fingerprint(batch);
}

absl::StatusOr<Ingester::Outcome> Ingester::Repeated(const v1::Batch& message, uint64_t fingerprint,
                                                     const store::Receipt& earlier) {
  if (earlier.fingerprint() == fingerprint)
    return Outcome{true, earlier.retracted(), FromProto(earlier.points())};
  return absl::AlreadyExistsError(absl::StrCat(
      "source ", message.source(), " already sent a different batch with id ", message.id(),
      "; ids must not repeat, also across restarts (the scan's time makes a good id)"));
}

absl::StatusOr<Ingester::Outcome> Ingester::Ingest(Map& map, const v1::Batch& message,
                                                   const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(ValidateName("source", message.source()));
  const std::string sender = MapPrefix(map.id) + message.source();
  RVSM_RETURN_IF_ERROR(admission_.Enter(sender, CostOf(message), check));
  const absl::Cleanup leave = [&] { admission_.Leave(sender); };

  BatchArrays arrays;
  RVSM_ASSIGN_OR_RETURN(const Batch batch, FromProto(message, arrays));
  RVSM_RETURN_IF_ERROR(ValidateBatch(batch, map.spec.classes.size()));
  RVSM_RETURN_IF_ERROR(state_.CheckNoFoldFailed());
  const uint64_t fingerprint = FingerprintOf(message, batch);
  RVSM_ASSIGN_OR_RETURN(const auto earlier, state_.log.FindReceipt(map.id, batch.source, batch.id));
  if (earlier) return Repeated(message, fingerprint, *earlier);
  // Training needs the disk too, so on a full one there would never be room in its queue.
  RVSM_RETURN_IF_ERROR(state_.queue.WaitForRoom([&] {
    RVSM_RETURN_IF_ERROR(state_.folder->CheckRoom());
    return check();
  }));
  RVSM_RETURN_IF_ERROR(state_.folder->CheckRoom());
  return Add(map, message, batch, fingerprint);
}

absl::StatusOr<Ingester::Outcome> Ingester::Add(Map& map, const v1::Batch& message,
                                                const Batch& batch, uint64_t fingerprint) {
  RVSM_RETURN_IF_ERROR(checkpointer_.MakeRoom());
  RVSM_ASSIGN_OR_RETURN(BatchEvidence evidence, BinBatch(map.spec, map.labels, batch));
  RVSM_RETURN_IF_ERROR(Prefetch(state_, map, evidence));
  store::Receipt receipt;
  receipt.set_fingerprint(fingerprint);
  receipt.set_time_ns(batch.time_ns);
  ToProto(evidence.counts, *receipt.mutable_points());
  const store::Placement placement = PlacementOf(map, batch.map_from_sensor, evidence);

  ReaderLock gate(state_.gate);
  if (map.deleted) return MapNotFound(map.spec.name);
  RVSM_RETURN_IF_ERROR(state_.log.Append(message, std::move(receipt), placement));
  if (absl::Status folded = Fold(state_, map, evidence); !folded.ok()) {
    state_.fold_failed = true;
    return folded;
  }
  if (evidence.origin)
    state_.changes.activity().NoteSource(map.id, batch.source, *evidence.origin, batch.time_ns);
  return Outcome{.points = evidence.counts,
                 .undeclared_labels = std::move(evidence.undeclared_labels)};
}

}  // namespace rvsm
