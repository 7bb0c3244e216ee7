// A whole server: the engine behind its gRPC and HTTP listeners.
#ifndef RVSM_SERVER_SERVER_H_
#define RVSM_SERVER_SERVER_H_

#include <filesystem>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace rvsm {

struct ServerOptions {
  std::filesystem::path data = "rvsm-data";
  std::string listen = "127.0.0.1:7461";
  std::string http = "127.0.0.1:7462";
  int trainers = 0;  // Zero means one for each core.
  int memory_mib = 1024;
  int log_retention_mib = 2048;
};

class Server {
 public:
  // Returns once the store is recovered and both ports are open.
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);
  ~Server();

  // Refuses new requests, lets those under way finish, and saves a checkpoint.
  absl::Status Stop();

  // With the real port, if the options left that to the system.
  const std::string& address() const { return address_; }
  const std::string& http_address() const { return http_address_; }

 private:
  struct Parts;
  Server();

  std::unique_ptr<Parts> parts_;
  std::string address_, http_address_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_SERVER_H_
