// The compact form of a scan. ingest.proto gives its layout.
#ifndef RVSM_WIRE_COMPACT_POINTS_H_
#define RVSM_WIRE_COMPACT_POINTS_H_

#include "absl/status/status.h"
#include "rvsm/batch.h"
#include "rvsm/v1/ingest.pb.h"

namespace rvsm {

absl::Status ValidateCompactStep(double step_m);

// Rounds a batch's sensor-frame points to `step_m`. It may reorder them. A point more than 2^30
// steps away counts as not finite.
absl::Status Compact(const Batch& batch, double step_m, v1::CompactPoints& out);

// Allocates no more than the limits on a batch allow, whatever the message claims.
absl::Status Expand(const v1::CompactPoints& compact, BatchArrays& out);

}  // namespace rvsm

#endif  // RVSM_WIRE_COMPACT_POINTS_H_
