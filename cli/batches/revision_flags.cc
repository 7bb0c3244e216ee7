#include "cli/batches/revision_flags.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "core/spec/quoted.h"

namespace rvsm::cli {
namespace {

absl::StatusOr<int64_t> ParseBatchTime(const char* flag, const std::string& text) {
  absl::Duration since;
  absl::Time time;
  if (double seconds = 0; absl::SimpleAtod(text, &seconds) && std::isfinite(seconds)) {
    // A double would round today's times to a quarter of a microsecond.
    if (!absl::ParseDuration(text + "s", &since)) since = absl::Seconds(seconds);
  } else if (absl::ParseTime(absl::RFC3339_full, text, &time, nullptr)) {
    since = time - absl::UnixEpoch();
  } else {
    return Invalid(flag, " needs seconds, or a time such as 2026-03-01T14:30:00Z, found ",
                   Quoted(text));
  }
  if (absl::AbsDuration(since) > absl::Nanoseconds(INT64_MAX))
    return Invalid(flag, " ", Quoted(text), " is too large to be in seconds");
  return absl::ToInt64Nanoseconds(since);
}

}  // namespace

absl::StatusOr<TimeRange> ParseTimeRange(const std::string& from, const std::string& to) {
  TimeRange times;
  RVSM_ASSIGN_OR_RETURN(times.from_ns,
                        from.empty() ? times.from_ns : ParseBatchTime("--from", from));
  RVSM_ASSIGN_OR_RETURN(times.to_ns, to.empty() ? times.to_ns : ParseBatchTime("--to", to));
  if (times.from_ns > times.to_ns) return Invalid("--to is before --from");
  return times;
}

std::string FormatSeconds(int64_t time_ns) {
  constexpr int64_t kPerSecond = 1'000'000'000;
  return absl::StrFormat("%s%d.%09d", time_ns < 0 ? "-" : "", std::abs(time_ns / kPerSecond),
                         std::abs(time_ns % kPerSecond));
}

std::string FormatDate(int64_t time_ns) {
  if (time_ns == kNeverSeen) return "never";
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromUnixNanos(time_ns), absl::UTCTimeZone());
}

void ReportRevision(const char* done, const RevisionCounts& counts) {
  absl::PrintF("%s %d batches\n", done, counts.changed);
  if (counts.unchanged > 0) absl::PrintF("%d batches needed no change\n", counts.unchanged);
  if (counts.skipped > 0)
    absl::PrintF("%d batches were skipped: the log does not hold them\n", counts.skipped);
}

}  // namespace rvsm::cli
