#include "cli/command_line.h"
#include "cli/stop_signals.h"
#include "cli/token_file.h"
#include "core/status_macros.h"
#include "server/log_event.h"
#include "server/server.h"

namespace rvsm::cli {
namespace {

struct ServeFlags {
  ServerOptions options;
  std::string data = options.data;
  std::string tokens;
};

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

absl::Status Serve(ServeFlags& flags) {
  const StopSignals signals;
  ServerOptions& options = flags.options;
  options.data = flags.data;
  std::optional<TokenReloader> reloader;
  if (!flags.tokens.empty()) {
    RVSM_ASSIGN_OR_RETURN(options.tokens, ReadTokens(flags.tokens));
    reloader.emplace(flags.tokens, *options.tokens);
  }
  RVSM_ASSIGN_OR_RETURN(const std::unique_ptr<Server> server, Server::Start(options));
  LogEvent(absl::StrCat(
      "serving ", flags.data, " on ", server->address(), ", viewer and metrics at ",
      options.tls.certificate.empty() ? "http://" : "https://", server->http_address()));
  while (!signals.Wait()) {
    if (reloader) reloader->Reload(*server);
  }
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
           {"--http", &options.http, "HOST:PORT", "The address of the viewer and /metrics"},
           {"--http-hosts", &options.http_hosts, "A,B",
            "Names that it may be reached by without credentials"},
           {"--trainers", &options.trainers, "N", "Training threads; 0 is one a core"},
           {"--memory-mib", &options.memory_mib, "N", "The memory to stay within"},
           {"--max-streams", &options.max_streams, "N", "Open calls of each RPC"},
           {"--max-pending-tiles", &options.max_pending_tiles, "N",
            "The training backlog at which ingest waits; 0 is 10000 a trainer"},
           {"--log-retention-hours", &options.log_retention_hours, "HOURS",
            "How long a batch can be corrected or retracted"},
           {"--log-retention-mib", &options.log_retention_mib, "N",
            "The disk that such batches may take"},
           {"--tokens", &flags->tokens, "FILE", "Require a token from this file; see `rvsm token`"},
           {"--tls-cert", &options.tls.certificate, "PEM", "Use TLS with this certificate chain"},
           {"--tls-key", &options.tls.key, "PEM", "The certificate's key"},
           {"--tls-client-ca", &options.tls.authority, "PEM",
            "Require client certificates signed by this authority"},
           {"--allow-unauthenticated", &options.allow_unauthenticated, "",
            "Listen beyond loopback with neither tokens nor client certificates"}},
          [flags] { return Serve(*flags); }};
}

}  // namespace rvsm::cli
