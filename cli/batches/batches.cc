#include <charconv>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "cli/batches/revision_flags.h"
#include "readers/tables/correction_file.h"

namespace rvsm::cli {
namespace {

struct BatchesFlags : MapFlags {
  std::string source, from, to;
};

const char* BatchStateName(BatchState state) {
  return state == BatchState::kRevisable ? "revisable"
         : state == BatchState::kSettled ? "settled"
                                         : "retracted";
}

// The shortest text that reads back as the same number.
std::string ExactNumber(double number) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.begin(), text.end(), number).ptr};
}

absl::Status PrintBatches(const BatchesFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const TimeRange times, ParseTimeRange(flags.from, flags.to));
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_ASSIGN_OR_RETURN(std::vector<BatchInfo> batches,
                        client.ListBatches(flags.map, flags.source, times));
  std::ranges::stable_sort(
      batches, {}, [](const BatchInfo& batch) { return std::tie(batch.source, batch.time_ns); });
  absl::PrintF("source,id,time_s,state,points,%s\n", absl::StrJoin(kPoseColumns, ","));
  for (const BatchInfo& batch : batches) {
    absl::PrintF("%s,%d,%s,%s,%d", batch.source, batch.id, FormatSeconds(batch.time_ns),
                 BatchStateName(batch.state), batch.points.accepted);
    for (int i = 0; i < 12; ++i)
      absl::PrintF(
          ",%s", batch.map_from_sensor ? ExactNumber((*batch.map_from_sensor)(i / 4, i % 4)) : "");
    absl::PrintF("\n");
  }
  return absl::OkStatus();
}

}  // namespace

Command BatchesCommand() {
  const auto flags = std::make_shared<BatchesFlags>();
  return {"batches", "List a map's batches and their poses as CSV",
          "rvsm batches --map town --source rover-7 > poses.csv",
          flags->With({
              {"--source", &flags->source, "NAME", "Only this source's"},
              {"--from", &flags->from, "TIME", "The first time, in seconds or as a date"},
              {"--to", &flags->to, "TIME", "The last time"},
          }),
          [flags] { return PrintBatches(*flags); }};
}

}  // namespace rvsm::cli
