// Takes a batch from the wire to the evidence: validate, log, fold.
#ifndef RVSM_SERVER_LOG_INGESTER_H_
#define RVSM_SERVER_LOG_INGESTER_H_

#include <vector>

#include "rvsm/batch.h"
#include "server/log/admission.h"
#include "server/state/checkpointer.h"
#include "server/state/state.h"

namespace rvsm {

// Thread-safe.
class Ingester {
 public:
  struct Outcome {
    bool duplicate = false, retracted = false;
    PointCounts points;
    std::vector<uint32_t> undeclared_labels;
  };

  // Works on at most `slots` batches at once.
  Ingester(State& state, Checkpointer& checkpointer, size_t slots)
      : state_(state), checkpointer_(checkpointer), admission_(slots) {}

  // On success the batch is durable and in the evidence. A refused batch changes nothing. Blocks
  // while training or the disk is too far behind, and while it is other sources' turn.
  absl::StatusOr<Outcome> Ingest(Map& map, const v1::Batch& message, const CancelCheck& check);

  // A batch's share of its source's turn.
  static uint64_t CostOf(const v1::Batch& message);
  static uint64_t FingerprintOf(const v1::Batch& message, const Batch& batch);
  // For a batch whose id the map has already.
  static absl::StatusOr<Outcome> Repeated(const v1::Batch& message, uint64_t fingerprint,
                                          const store::Receipt& earlier);

  size_t waiting() const { return admission_.waiting(); }

 private:
  absl::StatusOr<Outcome> Add(Map& map, const v1::Batch& message, const Batch& batch,
                              uint64_t fingerprint);

  State& state_;
  Checkpointer& checkpointer_;
  Admission admission_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_LOG_INGESTER_H_
