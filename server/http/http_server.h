// The HTTP listener.
#ifndef RVSM_SERVER_HTTP_HTTP_SERVER_H_
#define RVSM_SERVER_HTTP_HTTP_SERVER_H_

#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "server/access/tokens.h"
#include "server/address.h"
#include "server/http/route.h"
#include "wire/tls_files.h"

namespace httplib {
class Server;
}  // namespace httplib

namespace rvsm {

struct HttpOptions {
  Address address;
  TlsFiles tls;
  std::vector<std::string> host_names;  // Beside its own, if it asks for no credentials.
};

// Serves from Start until it is destroyed.
class HttpServer {
 public:
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const HttpOptions& options,
                                                           const Gatekeeper& gatekeeper,
                                                           std::vector<Route> routes);
  ~HttpServer();

  int port() const { return port_; }

 private:
  explicit HttpServer(const TlsFiles& tls);

  std::unique_ptr<httplib::Server> server_;
  int port_ = 0;
  std::thread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_HTTP_HTTP_SERVER_H_
