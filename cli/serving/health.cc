#include "absl/strings/str_format.h"
#include "cli/serving/server_settings.h"
#include "core/status_macros.h"
#include "server/http/probe.h"

namespace rvsm::cli {

Command HealthCommand() {
  struct HealthFlags : ServerSettings {
    bool live = false;
  };
  const auto flags = std::make_shared<HealthFlags>();
  const std::vector<Flag> settings = flags->Flags();
  std::vector<Flag> shown = {{"--live", &flags->live, "", "Ask only whether it is alive"}};
  for (const char* name : {"--config", "--http", "--tls-cert", "--tls-key"})
    shown.push_back(*std::ranges::find(settings, name, &Flag::name));
  return {.name = "health",
          .summary = "Exit 0 if the server with these settings is ready",
          .example = "rvsm health --config rvsm.conf",
          .flags = shown,
          .run =
              [flags] {
                const ServerOptions& options = flags->options;
                RVSM_RETURN_IF_ERROR(
                    Probe(options.http, flags->live ? kLivePath : kReadyPath, options.tls));
                absl::PrintF("%s\n", flags->live ? "alive" : "ready");
                return absl::OkStatus();
              },
          .settings = settings};
}

}  // namespace rvsm::cli
