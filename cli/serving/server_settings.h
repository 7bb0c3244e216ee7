// A server's settings, which `serve` runs by and `health` finds it by.
#ifndef RVSM_CLI_SERVING_SERVER_SETTINGS_H_
#define RVSM_CLI_SERVING_SERVER_SETTINGS_H_

#include "cli/command_line.h"
#include "server/server.h"

namespace rvsm::cli {

struct ServerSettings {
  ServerOptions options;
  std::string config, data = options.data, tokens, nats_credentials, log_format = "text";

  std::vector<Flag> Flags();
};

}  // namespace rvsm::cli

#endif  // RVSM_CLI_SERVING_SERVER_SETTINGS_H_
