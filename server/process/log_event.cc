#include "server/process/log_event.h"

#include <atomic>
#include <cstdio>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/time/clock.h"
#include "server/process/json.h"

namespace rvsm {
namespace {

std::atomic<LogFormat> log_format = LogFormat::kText;

void WriteLogLine(const std::string& level, const std::string& event, const absl::Status& cause) {
  const std::string time =
      absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone());
  std::string line;
  if (log_format == LogFormat::kJson) {
    Json json = {{"time", time}, {"level", level}, {"message", event}};
    if (!cause.ok()) json["cause"] = std::string(cause.message());
    line = JsonText(json);
  } else {
    const std::string text = cause.ok() ? event : absl::StrCat(event, ": ", cause.message());
    line = absl::StrCat(
        time, " ", level, " ",
        absl::StrReplaceAll(absl::Utf8SafeCHexEscape(text), {{"\\'", "'"}, {"\\\"", "\""}}));
  }
  std::fputs((line + "\n").c_str(), stderr);
}

}  // namespace

void SetLogFormat(LogFormat format) { log_format = format; }

void LogEvent(const std::string& event, const absl::Status& cause) {
  WriteLogLine(cause.ok() ? "info" : "error", event, cause);
}

void LogWarning(const std::string& event) { WriteLogLine("warning", event, absl::OkStatus()); }

}  // namespace rvsm
