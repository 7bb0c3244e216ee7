// Unwraps a result that a test or a benchmark cannot go on without.
#ifndef RVSM_TESTS_SUPPORT_MUST_H_
#define RVSM_TESTS_SUPPORT_MUST_H_

#include <cstdlib>
#include <iostream>

#include "absl/status/statusor.h"

namespace rvsm {

inline void Must(const absl::Status& status, const char* file = __builtin_FILE(),
                 int line = __builtin_LINE()) {
  if (status.ok()) return;
  std::cerr << file << ":" << line << ": " << status << "\n";
  std::abort();
}

template <typename T>
T Must(absl::StatusOr<T> result, const char* file = __builtin_FILE(), int line = __builtin_LINE()) {
  Must(result.status(), file, line);
  return *std::move(result);
}

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_MUST_H_
