// Objects and alignments, between their C++ and their protocol forms.
#ifndef RVSM_WIRE_OBJECTS_H_
#define RVSM_WIRE_OBJECTS_H_

#include "absl/status/statusor.h"
#include "rvsm/alignment.h"
#include "rvsm/objects.h"
#include "rvsm/v1/map_file.pb.h"
#include "rvsm/v1/objects.pb.h"

namespace rvsm {

absl::StatusOr<ObjectQuery> FromProto(const v1::FindObjectsRequest& request);
void ToProto(const ObjectQuery& query, v1::FindObjectsRequest& out);
Objects FromProto(const v1::FindObjectsResponse& response);
void ToProto(const Objects& found, v1::FindObjectsResponse& out);

absl::StatusOr<AlignQuery> FromProto(const v1::AlignRequest& request);
void ToProto(const AlignQuery& query, v1::AlignRequest& out);
absl::StatusOr<Alignment> FromProto(const v1::AlignResponse& response);
void ToProto(const Alignment& alignment, v1::AlignResponse& out);

}  // namespace rvsm

#endif  // RVSM_WIRE_OBJECTS_H_
