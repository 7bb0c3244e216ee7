#include "cli/serving/server_settings.h"
#include "cli/serving/stop_signals.h"
#include "cli/serving/systemd.h"
#include "cli/serving/token_file.h"
#include "cli/shared_flags.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/text/text_file.h"
#include "server/process/log_event.h"
#include "server/server.h"

namespace rvsm::cli {
namespace {

// Follows the token file. While that cannot be read, the last good tokens stay in force.
class TokenReloader {
 public:
  TokenReloader(std::string file, std::vector<Token> tokens)
      : file_(std::move(file)), tokens_(std::move(tokens)) {}

  void Reload(Server& server) {
    const absl::StatusOr<std::vector<Token>> tokens = ReadTokens(file_);
    if (tokens.status() != std::exchange(last_outcome_, tokens.status()) && !tokens.ok())
      LogEvent("the tokens stay as they were", tokens.status());
    if (!tokens.ok() || *tokens == tokens_) return;
    tokens_ = *tokens;
    server.ReplaceTokens(tokens_);
    LogEvent(absl::StrCat("loaded ", tokens_.size(), " tokens"));
  }

 private:
  std::string file_;
  std::vector<Token> tokens_;
  absl::Status last_outcome_;
};

// Until a signal, or until it is ABORTED and must start anew.
absl::Status ServeOnce(ServerSettings& flags, const StopSignals& signals) {
  ServerOptions& options = flags.options;
  std::optional<TokenReloader> reloader;
  if (!flags.tokens.empty()) {
    RVSM_ASSIGN_OR_RETURN(options.tokens, ReadTokens(flags.tokens));
    reloader.emplace(flags.tokens, *options.tokens);
  }
  if (!flags.nats_credentials.empty()) {
    RVSM_ASSIGN_OR_RETURN(options.cluster.nats.credentials,
                          ReadSecret(flags.nats_credentials, "USER:PASSWORD or token"));
  }
  const auto started = Server::Start(options, [&signals] {
    return signals.Wait(0) ? absl::CancelledError("stopped") : absl::OkStatus();
  });
  if (absl::IsCancelled(started.status())) return absl::OkStatus();
  RVSM_RETURN_IF_ERROR(started.status());
  Server& server = **started;
  const Resources& resources = server.resources();
  LogEvent(
      absl::StrCat("using ", resources.trainers, " trainers and ", resources.memory_mib, " MiB"));
  LogEvent(absl::StrCat(
      "serving ", flags.data, " on ", server.address(), ", viewer and metrics at ",
      options.tls.certificate.empty() ? "http://" : "https://", server.http_address()));
  NotifySystemd("READY=1");
  while (!signals.Wait()) {
    if (reloader) reloader->Reload(server);
    server.ReloadTls();
    RVSM_RETURN_IF_ERROR(server.RefreshHealth());
  }
  NotifySystemd("STOPPING=1");
  LogEvent("stopping");
  return server.Stop();
}

absl::Status Serve(ServerSettings& flags) {
  if (flags.log_format != "text" && flags.log_format != "json")
    return Invalid("--log-format is text or json, found ", Quoted(flags.log_format));
  SetLogFormat(flags.log_format == "json" ? LogFormat::kJson : LogFormat::kText);
  const StopSignals signals;
  flags.options.data = flags.data;
  for (absl::Status status; !(status = ServeOnce(flags, signals)).ok();) {
    if (!absl::IsAborted(status)) return status;
    LogEvent("starting anew", status);
    if (signals.Wait()) break;
  }
  LogEvent("stopped");
  return absl::OkStatus();
}

}  // namespace

Command ServeCommand() {
  const auto flags = std::make_shared<ServerSettings>();
  return {.name = "serve",
          .summary = "Run a map server until SIGTERM or Ctrl-C",
          .example =
              "rvsm serve --data maps\n\nEach flag is also a variable, such as RVSM_MEMORY_MIB, "
              "and a line of the config file.",
          .flags = flags->Flags(),
          .run = [flags] { return Serve(*flags); },
          .settings = flags->Flags(),
          .report =
              [flags](const absl::Status& failure) {
                SetLogFormat(flags->log_format == "json" ? LogFormat::kJson : LogFormat::kText);
                LogEvent("cannot serve", failure);
              }};
}

}  // namespace rvsm::cli
