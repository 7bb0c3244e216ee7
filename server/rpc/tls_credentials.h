// gRPC credentials that follow their files.
#ifndef RVSM_SERVER_RPC_TLS_CREDENTIALS_H_
#define RVSM_SERVER_RPC_TLS_CREDENTIALS_H_

#include <memory>

#include "server/process/followed_tls.h"

namespace grpc {
class ServerCredentials;
}  // namespace grpc

namespace rvsm {

// Each new connection gets what `tls` holds by then, and with no certificate there is no TLS. Both
// `tls` and the result must outlive the server.
std::shared_ptr<grpc::ServerCredentials> CredentialsFollowing(const FollowedTls& tls);

}  // namespace rvsm

#endif  // RVSM_SERVER_RPC_TLS_CREDENTIALS_H_
