// Channels to a server, or to several nodes of a cluster, with their credentials.
#ifndef RVSM_CLIENT_CONNECTION_H_
#define RVSM_CLIENT_CONNECTION_H_

#include <grpcpp/channel.h>

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "rvsm/client_options.h"
#include "rvsm/v1/service.grpc.pb.h"

namespace rvsm {

// Thread-safe.
struct Connection {
  struct Endpoint {
    std::string address;
    std::shared_ptr<grpc::Channel> channel;
    std::unique_ptr<v1::MapService::Stub> stub;
  };

  // Checks the options, and does not wait for a server.
  static absl::StatusOr<std::shared_ptr<const Connection>> Open(const std::string& addresses,
                                                                const ClientOptions& options);
  // For any one of them.
  absl::Status AwaitReady(absl::Duration timeout, const std::stop_token& stop) const;
  // Later calls go to the next, unless they have left this one already.
  void MoveOnFrom(size_t endpoint) const {
    current.compare_exchange_strong(endpoint, (endpoint + 1) % endpoints.size());
  }

  bool tls = false;
  std::string authorization;  // Empty if there is no token.
  std::vector<Endpoint> endpoints;
  mutable std::atomic<size_t> current = 0;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_CONNECTION_H_
