#include "cli/batches/revision_flags.h"

namespace rvsm::cli {
namespace {

struct RetractFlags : MapFlags {
  std::string source, from, to;
  bool all = false, partial = false, wait = false;
};

absl::Status Retract(const RetractFlags& flags) {
  if (flags.all != (flags.from.empty() && flags.to.empty()))
    return Invalid("give --from, --to or both, or else --all");
  RVSM_ASSIGN_OR_RETURN(const TimeRange times, ParseTimeRange(flags.from, flags.to));
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_ASSIGN_OR_RETURN(const RevisionCounts counts,
                        client.RetractBatches(flags.map, {flags.source, times, flags.partial}));
  if (counts == RevisionCounts())
    return absl::NotFoundError("the map has no batch of source " + flags.source +
                               " in that range; `rvsm batches` lists what it has");
  ReportRevision("retracted", counts);
  return flags.wait ? client.WaitUntilTrained(flags.map) : absl::OkStatus();
}

}  // namespace

Command RetractCommand() {
  const auto flags = std::make_shared<RetractFlags>();
  return {"retract", "Take a source's batches out of a map for good",
          "rvsm retract --map town --source rover-7 --from 120 --to 185.5 --wait",
          flags->With({
              {"--source", &flags->source, "NAME", "Whose batches", true},
              {"--from", &flags->from, "TIME", "The first time, in seconds or as a date"},
              {"--to", &flags->to, "TIME", "The last time"},
              {"--all", &flags->all, "", "All of the source's batches"},
              {"--partial", &flags->partial, "", "Skip batches that have left the log"},
              {"--wait", &flags->wait, "", "Return once the map reflects it"},
          }),
          [flags] { return Retract(*flags); }};
}

}  // namespace rvsm::cli
