// What the commands that list, correct and retract batches share.
#ifndef RVSM_CLI_BATCHES_REVISION_FLAGS_H_
#define RVSM_CLI_BATCHES_REVISION_FLAGS_H_

#include <string>

#include "cli/shared_flags.h"

namespace rvsm::cli {

// Each is seconds, to the nanosecond, or an RFC 3339 time; or empty for no bound.
absl::StatusOr<TimeRange> ParseTimeRange(const std::string& from, const std::string& to);
// As ParseTimeRange reads it.
std::string FormatSeconds(int64_t time_ns);
// To the second, as 2026-03-01T14:30:00Z, or "never".
std::string FormatDate(int64_t time_ns);

// Prints the counts. `done` is what became of the changed batches.
void ReportRevision(const char* done, const RevisionCounts& counts);

}  // namespace rvsm::cli

#endif  // RVSM_CLI_BATCHES_REVISION_FLAGS_H_
