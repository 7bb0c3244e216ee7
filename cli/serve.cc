#include <csignal>

#include "cli/command_line.h"
#include "core/status_macros.h"
#include "server/log_event.h"
#include "server/server.h"

namespace rvsm::cli {
namespace {

struct ServeFlags {
  ServerOptions options;
  std::string data = options.data;
};

absl::Status Serve(ServeFlags& flags) {
  // Blocked before any thread starts, so that only sigwait below sees them.
  sigset_t stop_signals;
  sigemptyset(&stop_signals);
  sigaddset(&stop_signals, SIGINT);
  sigaddset(&stop_signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &stop_signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);

  flags.options.data = flags.data;
  RVSM_ASSIGN_OR_RETURN(const std::unique_ptr<Server> server, Server::Start(flags.options));
  LogEvent(absl::StrCat("serving ", flags.data, " on ", server->address(), ", metrics at http://",
                        server->http_address(), "/metrics"));
  int received = 0;
  sigwait(&stop_signals, &received);
  LogEvent("stopping");
  RVSM_RETURN_IF_ERROR(server->Stop());
  LogEvent("stopped");
  return absl::OkStatus();
}

}  // namespace

Command ServeCommand() {
  const auto flags = std::make_shared<ServeFlags>();
  ServerOptions& options = flags->options;
  return {"serve",
          "Run a map server until SIGTERM or Ctrl-C",
          "rvsm serve --data maps",
          {{"--data", &flags->data, "DIR", "The folder that keeps the maps"},
           {"--listen", &options.listen, "HOST:PORT", "The gRPC address"},
           {"--http", &options.http, "HOST:PORT", "The address of /metrics"},
           {"--trainers", &options.trainers, "N", "Training threads; 0 is one a core"},
           {"--memory-mib", &options.memory_mib, "N", "The memory to stay within"},
           {"--log-retention-mib", &options.log_retention_mib, "N",
            "Disk for batches already in the evidence"}},
          [flags] { return Serve(*flags); }};
}

}  // namespace rvsm::cli
