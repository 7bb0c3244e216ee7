// The HTTP listener.
#ifndef RVSM_SERVER_HTTP_SERVER_H_
#define RVSM_SERVER_HTTP_SERVER_H_

#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "server/access/tokens.h"
#include "server/address.h"
#include "wire/tls_files.h"

namespace httplib {
class Server;
}  // namespace httplib

namespace rvsm {

// A page that speaks of all maps.
struct Route {
  std::string path;
  Role role;
  std::string content_type;
  std::function<std::string()> render;
};

// Serves from Start until it is destroyed.
class HttpServer {
 public:
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const Address& address,
                                                           const TlsFiles& tls,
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

#endif  // RVSM_SERVER_HTTP_SERVER_H_
