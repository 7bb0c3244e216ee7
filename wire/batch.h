// Batches, between their C++ and their protocol forms.
#ifndef RVSM_WIRE_BATCH_H_
#define RVSM_WIRE_BATCH_H_

#include "absl/status/statusor.h"
#include "rvsm/batch.h"
#include "rvsm/v1/ingest.pb.h"

namespace rvsm {

// The result borrows the message's arrays, or `arrays` if the message is compact.
absl::StatusOr<Batch> FromProto(const v1::Batch& batch, BatchArrays& arrays);

// Refuses what the protocol cannot carry, such as both kinds of points at once. Sensor-frame
// points are made compact unless `compact_step_m` is zero.
absl::Status ToProto(const Batch& batch, v1::Batch& out, double compact_step_m = 0);

}  // namespace rvsm

#endif  // RVSM_WIRE_BATCH_H_
