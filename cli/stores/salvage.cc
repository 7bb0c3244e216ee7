#include "server/engine/salvage.h"

#include "absl/strings/str_format.h"
#include "cli/command_line.h"
#include "cli/stores/check.h"
#include "core/status_macros.h"

namespace rvsm::cli {
namespace {

struct SalvageFlags {
  std::string data, out;
};

void PrintSalvaged(const SalvageReport::OfMap& map) {
  absl::PrintF("map %s: kept %d tiles\n", map.name, map.kept_tiles);
  if (map.dropped_tiles > 0) {
    absl::PrintF(
        "map %s: left out %d tiles that may depend on lost ones, within x %g to %g and y %g to "
        "%g\n",
        map.name, map.dropped_tiles, map.dropped.min().x(), map.dropped.max().x(),
        map.dropped.min().y(), map.dropped.max().y());
  }
  if (map.lost_batches > 0)
    absl::PrintF("map %s: lost %d of the latest batches; send them again\n", map.name,
                 map.lost_batches);
}

absl::Status SalvageAndReport(const SalvageFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const SalvageReport report, Salvage(flags.data, flags.out));
  for (const SalvageReport::OfMap& map : report.maps) PrintSalvaged(map);
  if (report.evidence_gaps > 0)
    absl::PrintF("lost %d runs of tiles, which are unknown until they are scanned again\n",
                 report.evidence_gaps);
  if (report.receipt_gaps > 0)
    absl::PrintF("lost %d runs of receipts, whose batches count twice if they are sent again\n",
                 report.receipt_gaps);
  if (report.lost_writes) {
    absl::PrintF(
        "lost the latest changes with the write-ahead log, so the maps may lack what was seen "
        "last; "
        "send the latest scans again under another --source, and repeat the latest corrections\n");
  }
  return CheckAndReport(flags.out, /*submaps_matter=*/true);
}

}  // namespace

Command SalvageCommand() {
  const auto flags = std::make_shared<SalvageFlags>();
  return {"salvage",
          "Copy what is left of a damaged data folder into a new one",
          "rvsm salvage --data maps --out maps-salvaged",
          {{"--data", &flags->data, "DIR", "The damaged folder; it is not changed", true},
           {"--out", &flags->out, "DIR", "A folder that is new or empty", true}},
          [flags] { return SalvageAndReport(*flags); }};
}

}  // namespace rvsm::cli
