// Early returns for absl::Status and absl::StatusOr, and the error most input checks end in.
#ifndef RVSM_CORE_STATUS_MACROS_H_
#define RVSM_CORE_STATUS_MACROS_H_

#include <utility>

#include <functional>
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

#define RVSM_JOIN_INNER(a, b) a##b
#define RVSM_JOIN(a, b) RVSM_JOIN_INNER(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): names and declarations cannot be parenthesised.
#define RVSM_RETURN_IF_ERROR(expression) \
  RVSM_RETURN_IF_ERROR_AS(RVSM_JOIN(status_, __COUNTER__), expression)
#define RVSM_RETURN_IF_ERROR_AS(name, expression)                  \
  do {                                                             \
    if (absl::Status name = (expression); !name.ok()) return name; \
  } while (false)

#define RVSM_ASSIGN_OR_RETURN(declaration, expression) \
  RVSM_ASSIGN_OR_RETURN_AS(RVSM_JOIN(result_, __COUNTER__), declaration, expression)
#define RVSM_ASSIGN_OR_RETURN_AS(name, declaration, expression) \
  auto name = (expression);                                     \
  if (!name.ok()) return name.status();                         \
  declaration = *std::move(name)
// NOLINTEND(bugprone-macro-parentheses)

namespace rvsm {

// Called now and then during a wait or a long task, which ends with its first error.
using CancelCheck = std::function<absl::Status()>;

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
