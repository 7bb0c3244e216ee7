#include "absl/strings/str_format.h"
#include "cli/serving/stop_signals.h"
#include "cli/shared_flags.h"
#include "server/http/http_server.h"
#include "server/viewer/viewer.h"

namespace rvsm::cli {
namespace {

struct ViewFlags {
  std::string file, http = "127.0.0.1:0";
  bool allow_unauthenticated = false;
};

absl::Status View(const ViewFlags& flags) {
  const StopSignals signals;
  RVSM_ASSIGN_OR_RETURN(Mapper mapper, OpenMapFile(flags.file));
  RVSM_ASSIGN_OR_RETURN(Address address, UsableAddress(flags.http, "--http"));
  if (!address.IsLoopback() && !flags.allow_unauthenticated)
    return Invalid("--http ", flags.http,
                   " would be open to anyone who can reach it; give --allow-unauthenticated");
  RVSM_ASSIGN_OR_RETURN(const auto no_tls, FollowedTls::Load({}));
  const Gatekeeper anyone(std::nullopt);
  std::atomic<bool> stopping = false;
  RVSM_ASSIGN_OR_RETURN(const auto server, HttpServer::Start({address, *no_tls}, anyone, {}));
  server->Open(ViewerRoutes(ViewOf(std::move(mapper)), stopping));
  address.port = server->port();
  absl::PrintF("see it at http://%s/; Ctrl-C stops the viewer\n", address.ToString());
  std::fflush(stdout);
  while (!stopping) stopping = signals.Wait();
  return absl::OkStatus();
}

}  // namespace

Command ViewCommand() {
  const auto flags = std::make_shared<ViewFlags>();
  return {"view",
          "Show a map file in the browser",
          "rvsm view town.rvsm",
          {{"file", &flags->file, "FILE.rvsm", "From `rvsm save`", true},
           {"--http", &flags->http, "HOST:PORT", "The viewer's address; port 0 takes any"},
           {"--allow-unauthenticated", &flags->allow_unauthenticated, "",
            "Let it be one beyond loopback"}},
          [flags] { return View(*flags); }};
}

}  // namespace rvsm::cli
