// The server's log: one line an event, on standard error.
#ifndef RVSM_SERVER_PROCESS_LOG_EVENT_H_
#define RVSM_SERVER_PROCESS_LOG_EVENT_H_

#include <string>

#include "absl/status/status.h"

namespace rvsm {

enum class LogFormat { kText, kJson };

// For the whole process.
void SetLogFormat(LogFormat format);

// An event with a cause is an error. Thread-safe.
void LogEvent(const std::string& event, const absl::Status& cause = absl::OkStatus());
void LogWarning(const std::string& event);

}  // namespace rvsm

#endif  // RVSM_SERVER_PROCESS_LOG_EVENT_H_
