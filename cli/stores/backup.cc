#include "absl/strings/str_format.h"
#include "cli/shared_flags.h"

namespace rvsm::cli {
namespace {

struct BackupFlags : ServerFlags {
  std::string out;
};

absl::Status Backup(const BackupFlags& flags) {
  RVSM_ASSIGN_OR_RETURN(const Client client, flags.Connect());
  RVSM_ASSIGN_OR_RETURN(const uint64_t bytes, client.Backup(flags.out));
  absl::FPrintF(stderr, "wrote %d bytes to %s\n", bytes,
                flags.out);  // The file may be /dev/stdout.
  return absl::OkStatus();
}

}  // namespace

Command BackupCommand() {
  const auto flags = std::make_shared<BackupFlags>();
  return {"backup", "Copy all of a running server's data to a file",
          "rvsm backup --out maps.backup",
          flags->With({{"--out", &flags->out, "FILE", "Where to write it", true}}),
          [flags] { return Backup(*flags); }};
}

}  // namespace rvsm::cli
