// Zones, between their C++ and their protocol forms.
#ifndef RVSM_WIRE_ZONES_H_
#define RVSM_WIRE_ZONES_H_

#include <span>

#include "absl/status/statusor.h"
#include "rvsm/v1/zones.pb.h"
#include "rvsm/zones.h"

namespace rvsm {

using ZoneMessages = google::protobuf::RepeatedPtrField<v1::Zone>;

absl::StatusOr<Zone> FromProto(const v1::Zone& zone);
absl::StatusOr<std::vector<Zone>> FromProto(const ZoneMessages& zones);
void ToProto(const Zone& zone, v1::Zone& out);
void ToProto(std::span<const Zone> zones, ZoneMessages& out);

}  // namespace rvsm

#endif  // RVSM_WIRE_ZONES_H_
