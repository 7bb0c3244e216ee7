#include "cli/stores/check.h"

#include "absl/strings/str_format.h"
#include "cli/command_line.h"
#include "cli/scratch_folder.h"
#include "core/status_macros.h"
#include "files/backup_file.h"
#include "server/engine/store_check.h"
#include "server/server.h"

namespace rvsm::cli {
namespace {

struct CheckFlags {
  std::string data = ServerOptions().data, backup;
};

absl::Status CheckFolderOrBackup(const CheckFlags& flags) {
  if (flags.backup.empty()) return CheckAndReport(flags.data, /*submaps_matter=*/true);
  const ScratchFolder folder;
  if (folder.path().empty())
    return absl::UnavailableError("cannot make a temporary folder; check TMPDIR");
  RVSM_RETURN_IF_ERROR(RestoreBackup(flags.backup, folder.path()));
  return CheckAndReport(folder.path(), /*submaps_matter=*/false);
}

}  // namespace

absl::Status CheckAndReport(const std::filesystem::path& data, bool submaps_matter) {
  RVSM_ASSIGN_OR_RETURN(const StoreReport report, CheckStore(data));
  for (const std::string& fault : report.damage) absl::PrintF("damaged: %s\n", fault);
  if (!report.submap_damage.empty()) absl::PrintF("damaged: submaps: %s\n", report.submap_damage);
  if (!report.damage.empty())
    return absl::DataLossError(
        "the evidence or the log is damaged; restore an earlier backup, or keep the rest with "
        "`rvsm salvage`");
  if (!report.submap_damage.empty() && submaps_matter)
    return absl::DataLossError(
        "only submaps are damaged, so nothing is lost: a server trains them again when it starts");
  absl::PrintF("sound: %d maps, %d batches (%d revisable), %d tiles of evidence\n", report.maps,
               report.batches, report.revisable_batches, report.evidence_tiles);
  return absl::OkStatus();
}

Command CheckCommand() {
  const auto flags = std::make_shared<CheckFlags>();
  return {
      "check",
      "Verify a stopped server's data folder, or a backup",
      "rvsm check --data maps",
      {{"--data", &flags->data, "DIR", "The data folder; it is not changed"},
       {"--backup", &flags->backup, "FILE", "A backup instead, unpacked for a while in TMPDIR"}},
      [flags] { return CheckFolderOrBackup(*flags); }};
}

}  // namespace rvsm::cli
