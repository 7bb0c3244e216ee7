#include "server/rpc/tls_credentials.h"

#include <grpc/grpc.h>
#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>

#if __has_include(<grpc/credentials.h>)
#include <grpc/credentials.h>
#endif

#include <type_traits>

namespace rvsm {
namespace {

// gRPC's own file watcher would take up a key that is not the certificate's, and only the C API can
// fetch certificates from elsewhere. `Base` is a parameter because its constructor differs: it is
// an interface in gRPC 1.51, and a class that wraps C credentials in current versions.
template <typename Base>
class FetchingCredentials final : public Base {
 public:
  explicit FetchingCredentials(const FollowedTls& tls)
    requires std::is_abstract_v<Base>
      : tls_(tls) {}
  explicit FetchingCredentials(const FollowedTls& tls)
    requires(!std::is_abstract_v<Base>)
      : Base(nullptr), tls_(tls) {}

  // Tokens are checked for each call, by the service.
  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override {
    grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
        grpc_ssl_server_credentials_create_options_using_config_fetcher(
            tls_.current().pems().authority.empty()
                ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY,
            Fetch, this));
    const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }

  // gRPC calls it when the port opens, and before each handshake.
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* credentials, grpc_ssl_server_certificate_config** config) {
    auto& self = *static_cast<FetchingCredentials*>(credentials);
    MutexLock lock(self.mutex_);
    const TlsContext current = self.tls_.current();
    if (current.pems() == self.given_) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    const TlsPems& pems = self.given_ = current.pems();
    const grpc_ssl_pem_key_cert_pair pair{pems.key.c_str(), pems.certificate.c_str()};
    // gRPC aborts without an authority, even if it asks no client for a certificate.
    const std::string& authority = pems.authority.empty() ? pems.certificate : pems.authority;
    *config = grpc_ssl_server_certificate_config_create(authority.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  const FollowedTls& tls_;
  absl::Mutex mutex_;
  TlsPems given_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

std::shared_ptr<grpc::ServerCredentials> CredentialsFollowing(const FollowedTls& tls) {
  if (tls.current().pems().certificate.empty()) return grpc::InsecureServerCredentials();
  return std::make_shared<FetchingCredentials<grpc::ServerCredentials>>(tls);
}

}  // namespace rvsm
