// Takes a batch from the wire to the evidence: validate, log, fold.
#ifndef RVSM_SERVER_ENGINE_INGESTER_H_
#define RVSM_SERVER_ENGINE_INGESTER_H_

#include <string>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "rvsm/batch.h"
#include "server/engine/checkpointer.h"
#include "server/engine/state.h"

namespace rvsm {

// Thread-safe.
class Ingester {
 public:
  struct Outcome {
    bool duplicate = false;
    PointCounts points;
    std::vector<uint32_t> undeclared_labels;
  };

  Ingester(State& state, Checkpointer& checkpointer) : state_(state), checkpointer_(checkpointer) {}

  // On success the batch is durable and in the evidence. A refused batch changes nothing. Blocks
  // while training or the disk is too far behind.
  absl::StatusOr<Outcome> Ingest(Map& map, const v1::Batch& message,
                                 const TrainingQueue::Check& check);

 private:
  static constexpr size_t kMaxInFlight = 8;

  absl::StatusOr<Outcome> IngestOnce(Map& map, const v1::Batch& message, const Batch& batch);

  State& state_;
  Checkpointer& checkpointer_;
  absl::Mutex mutex_;
  absl::flat_hash_set<std::string> in_flight_ ABSL_GUARDED_BY(mutex_);  // Receipt keys.
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_INGESTER_H_
