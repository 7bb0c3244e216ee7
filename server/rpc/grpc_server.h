// The gRPC listener: the map service, health checks and reflection.
#ifndef RVSM_SERVER_RPC_GRPC_SERVER_H_
#define RVSM_SERVER_RPC_GRPC_SERVER_H_

#include <memory>

#include "absl/status/statusor.h"
#include "server/process/address.h"
#include "server/process/followed_tls.h"
#include "server/server.h"

namespace grpc {
class Server;
class ServerCredentials;
class Service;
}  // namespace grpc

namespace rvsm {

struct Backend;
class MapService;

// Thread-safe. The backend and `tls` must outlive it.
class GrpcServer {
 public:
  // `read_ahead_bytes` is the memory for batches that have arrived and are not yet read. If the
  // port of `address` is zero, it is set to the one that the system chose.
  static absl::StatusOr<std::unique_ptr<GrpcServer>> Start(const ServerOptions& options,
                                                           const FollowedTls& tls,
                                                           size_t read_ahead_bytes,
                                                           Backend& backend, Address& address);
  ~GrpcServer();

  // What gRPC's health service answers.
  void SetHealthy(bool healthy);

  // Ends the calls that the backend's tokens no longer allow.
  void EndRevokedCalls();

  // Refuses new requests, and gives those under way three seconds to finish. Call it once, before
  // destruction.
  void Shutdown();

 private:
  explicit GrpcServer(Backend& backend);

  Backend& backend_;
  std::shared_ptr<grpc::ServerCredentials> credentials_;
  std::unique_ptr<grpc::Service> listed_;  // For reflection.
  std::unique_ptr<MapService> service_;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_GRPC_SERVER_H_
