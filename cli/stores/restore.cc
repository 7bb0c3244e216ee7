#include "cli/command_line.h"
#include "cli/stores/check.h"
#include "core/status_macros.h"
#include "files/backup_file.h"

namespace rvsm::cli {
namespace {

struct RestoreFlags {
  std::string backup, data;
};

}  // namespace

Command RestoreCommand() {
  const auto flags = std::make_shared<RestoreFlags>();
  return {"restore",
          "Make a data folder from a backup, and verify it",
          "rvsm restore maps.backup --data maps",
          {{"backup", &flags->backup, "FILE", "From `rvsm backup`", true},
           {"--data", &flags->data, "DIR", "A folder that is new or empty", true}},
          [flags] {
            RVSM_RETURN_IF_ERROR(RestoreBackup(flags->backup, flags->data));
            return CheckAndReport(flags->data, /*submaps_matter=*/false);
          }};
}

}  // namespace rvsm::cli
