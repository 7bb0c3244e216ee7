// Early returns for absl::Status and absl::StatusOr, and the error most input checks end in.
#ifndef RVSM_CORE_STATUS_MACROS_H_
#define RVSM_CORE_STATUS_MACROS_H_

#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

#define RVSM_RETURN_IF_ERROR(expression)                              \
  do {                                                                \
    if (absl::Status rvsm_status = (expression); !rvsm_status.ok()) { \
      return rvsm_status;                                             \
    }                                                                 \
  } while (false)

#define RVSM_JOIN_INNER(a, b) a##b
#define RVSM_JOIN(a, b) RVSM_JOIN_INNER(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): `declaration` cannot be parenthesised.
#define RVSM_ASSIGN_OR_RETURN(declaration, expression)                                          \
  auto RVSM_JOIN(rvsm_result, __LINE__) = (expression);                                         \
  if (!RVSM_JOIN(rvsm_result, __LINE__).ok()) return RVSM_JOIN(rvsm_result, __LINE__).status(); \
  declaration = *std::move(RVSM_JOIN(rvsm_result, __LINE__))
// NOLINTEND(bugprone-macro-parentheses)

namespace rvsm {

template <typename... Parts>
absl::Status Invalid(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

// The same error, its message led by where it happened.
template <typename... Parts>
absl::Status Within(const absl::Status& status, const Parts&... place) {
  return status.ok() ? status
                     : absl::Status(status.code(), absl::StrCat(place..., ": ", status.message()));
}

}  // namespace rvsm

#endif  // RVSM_CORE_STATUS_MACROS_H_
