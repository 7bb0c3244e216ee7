// Tells a request that a server's memory can never take from one that it cannot take just now. Both
// are RESOURCE_EXHAUSTED.
#ifndef RVSM_WIRE_TOO_LARGE_H_
#define RVSM_WIRE_TOO_LARGE_H_

#include "absl/status/status.h"

namespace rvsm {

inline constexpr char kTooLargePayload[] = "rvsm/too-large";

inline absl::Status AsTooLarge(absl::Status status) {
  status.SetPayload(kTooLargePayload, {});
  return status;
}

inline bool IsTooLarge(const absl::Status& status) {
  return status.GetPayload(kTooLargePayload).has_value();
}

}  // namespace rvsm

#endif  // RVSM_WIRE_TOO_LARGE_H_
