// Runs C++ on behalf of Python: without the GIL, open to Ctrl-C, and with errors as exceptions.
#ifndef RVSM_PYTHON_BINDINGS_CALLS_H_
#define RVSM_PYTHON_BINDINGS_CALLS_H_

#include <nanobind/nanobind.h>

#include <chrono>
#include <future>
#include <optional>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "core/status_macros.h"
#include "rvsm/client_options.h"

namespace rvsm::python {

namespace nb = nanobind;

// How long a signal may go unnoticed.
inline constexpr std::chrono::milliseconds kSignalPeriod(50);

// Bytes that are not UTF-8, as in a file's name, are shown as escapes.
nb::str Text(std::string_view text);

[[noreturn]] void Raise(const absl::Status& status);

inline void Must(const absl::Status& status) {
  if (!status.ok()) Raise(status);
}
template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

// Call it once, on import.
void NoteMainThread();
bool OnMainThread();

// `work` must not touch Python. Its check runs Python's signal handlers, and fails once one of them
// has raised. That exception is then thrown here. Only this thread may call the check.
void RunWithoutGil(absl::FunctionRef<void(const CancelCheck&)> work);

// For work that returns a Status or a StatusOr, and that calls a check now and then.
template <typename Work>
auto Call(Work work) {
  std::invoke_result_t<Work, const CancelCheck&> result;
  RunWithoutGil([&](const CancelCheck& check) { result = work(check); });
  return Must(std::move(result));
}

// Likewise for work that waits, and takes CallOptions.
template <typename Work>
auto CallWaiting(std::optional<double> timeout_s, Work work) {
  return Call([&](const CancelCheck& check) {
    std::stop_source stop;
    const CallOptions options{timeout_s ? absl::Seconds(*timeout_s) : absl::InfiniteDuration(),
                              stop.get_token()};
    if (!OnMainThread()) return work(options);
    auto result = std::async(std::launch::async, work, options);
    while (result.wait_for(kSignalPeriod) != std::future_status::ready) {
      if (!check().ok()) stop.request_stop();
    }
    return result.get();
  });
}

}  // namespace rvsm::python

#endif  // RVSM_PYTHON_BINDINGS_CALLS_H_
