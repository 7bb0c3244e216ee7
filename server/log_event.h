// The server's log: one line an event, on standard error.
#ifndef RVSM_SERVER_LOG_EVENT_H_
#define RVSM_SERVER_LOG_EVENT_H_

#include <cstdio>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/time/clock.h"

namespace rvsm {

inline void LogEvent(const std::string& event, const absl::Status& cause = absl::OkStatus()) {
  const std::string line = absl::StrCat(
      absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ ", absl::Now(), absl::UTCTimeZone()),
      absl::StrReplaceAll(
          absl::Utf8SafeCHexEscape(cause.ok() ? event : absl::StrCat(event, ": ", cause.message())),
          {{"\\'", "'"}}),
      "\n");
  std::fputs(line.c_str(), stderr);
}

}  // namespace rvsm

#endif  // RVSM_SERVER_LOG_EVENT_H_
