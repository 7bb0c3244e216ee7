// A channel to a server, with its credentials.
#ifndef RVSM_CLIENT_CONNECTION_H_
#define RVSM_CLIENT_CONNECTION_H_

#include <grpcpp/channel.h>

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "rvsm/client_options.h"
#include "rvsm/v1/service.grpc.pb.h"

namespace rvsm {

struct Connection {
  // Checks the options, and does not wait for the server.
  static absl::StatusOr<std::shared_ptr<const Connection>> Open(const std::string& address,
                                                                const ClientOptions& options);
  absl::Status AwaitReady(absl::Duration timeout) const;

  std::string address;
  bool tls = false;
  std::string authorization;  // Empty if there is no token.
  std::shared_ptr<grpc::Channel> channel;
  std::unique_ptr<v1::MapService::Stub> stub;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_CONNECTION_H_
