// A whole server: the engine behind its gRPC and HTTP listeners.
#ifndef RVSM_SERVER_SERVER_H_
#define RVSM_SERVER_SERVER_H_

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <functional>
#include "absl/status/statusor.h"
#include "server/access/tokens.h"
#include "server/cluster/nats/options.h"
#include "wire/tls_files.h"

namespace rvsm {

struct ServerOptions {
  std::filesystem::path data = "rvsm-data";
  std::string listen = "127.0.0.1:7461";
  std::string http = "127.0.0.1:7462";
  std::string http_hosts;  // Further names that it is reached by, with commas between.
  int trainers = 0;        // Zero means one for each core.
  int memory_mib = 0;      // Zero means three quarters of a container's limit, or else 1024.
  int log_retention_mib = 16'384;
  double log_retention_hours = 24;
  int max_receipts = 5'000'000;
  int max_streams = 256;                     // Open calls of each RPC.
  bool wide_windows = false;                 // gRPC sizes them, outside the memory setting.
  int max_pending_tiles = 0;                 // Zero means 10,000 for each trainer.
  TlsFiles tls;                              // With an authority, every client needs a certificate.
  std::optional<std::vector<Token>> tokens;  // If set, every call needs one.
  bool allow_unauthenticated = false;        // Beyond loopback.
  ClusterOptions cluster;
};

// As set, or as found from the machine.
struct Resources {
  int trainers = 0;
  int memory_mib = 0;
};

class Server {
 public:
  // Returns once the store is recovered, a cluster's node has caught up, and both ports are open.
  // Health checks are answered meanwhile. A node's waits end with the first error of `check`.
  static absl::StatusOr<std::unique_ptr<Server>> Start(
      const ServerOptions& options, const std::function<absl::Status()>& check = absl::OkStatus);
  ~Server();

  // Refuses new requests, lets those under way finish, and saves a checkpoint.
  absl::Status Stop();

  // Call every second or so. ABORTED, here or from Start, means that a cluster's node must be
  // stopped and started anew.
  absl::Status RefreshHealth();

  // For a server started with tokens. Calls under way are held to the new ones too.
  void ReplaceTokens(std::vector<Token> tokens);

  // Reads the TLS files again, for the connections that open from now on. While they are unusable,
  // the last good ones stay in force.
  void ReloadTls();

  const Resources& resources() const { return resources_; }
  // With the real port, if the options left that to the system.
  const std::string& address() const { return address_; }
  const std::string& http_address() const { return http_address_; }

 private:
  struct Parts;
  Server();

  std::unique_ptr<Parts> parts_;
  Resources resources_;
  std::string address_, http_address_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_SERVER_H_
