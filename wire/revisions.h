// Corrections, retractions and lists of batches, between their C++ and their protocol forms.
#ifndef RVSM_WIRE_REVISIONS_H_
#define RVSM_WIRE_REVISIONS_H_

#include "absl/status/statusor.h"
#include "rvsm/revisions.h"
#include "rvsm/v1/revisions.pb.h"

namespace rvsm {

// These refuse what no map would accept: a bad name, a pose that is not rigid, a reversed range.
absl::StatusOr<TimeRange> FromProto(const v1::TimeRange& times);
absl::StatusOr<Correction> FromProto(const v1::CorrectPosesRequest& request);
absl::StatusOr<Retraction> FromProto(const v1::RetractBatchesRequest& request);

void ToProto(const TimeRange& times, v1::TimeRange& out);
absl::Status ToProto(const Correction& correction, v1::CorrectPosesRequest& out);
absl::Status ToProto(const Retraction& retraction, v1::RetractBatchesRequest& out);

RevisionCounts FromProto(const v1::RevisionCounts& counts);
void ToProto(const RevisionCounts& counts, v1::RevisionCounts& out);

BatchInfo FromProto(const v1::BatchInfo& info);
void ToProto(const BatchInfo& info, v1::BatchInfo& out);

}  // namespace rvsm

#endif  // RVSM_WIRE_REVISIONS_H_
