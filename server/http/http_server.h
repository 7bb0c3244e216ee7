// The HTTP listener.
#ifndef RVSM_SERVER_HTTP_HTTP_SERVER_H_
#define RVSM_SERVER_HTTP_HTTP_SERVER_H_

#include <atomic>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "server/access/tokens.h"
#include "server/http/route.h"
#include "server/process/address.h"
#include "server/process/followed_tls.h"

namespace httplib {
class Server;
}  // namespace httplib

namespace rvsm {

struct HttpOptions {
  Address address;
  const FollowedTls& tls;               // Must outlive the server.
  std::vector<std::string> host_names;  // Beside its own, if it asks for no credentials.
};

// Serves from Start until it is destroyed. Until Open it has only the routes it started with.
class HttpServer {
 public:
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const HttpOptions& options,
                                                           const Gatekeeper& gatekeeper,
                                                           std::vector<Route> routes);
  ~HttpServer();

  // Call once.
  void Open(std::vector<Route> more_routes);

  int port() const { return port_; }

 private:
  explicit HttpServer(const FollowedTls& tls);

  std::unique_ptr<httplib::Server> server_;
  std::vector<Route> first_routes_, all_routes_;
  std::atomic<bool> open_ = false;
  int port_ = 0;
  std::thread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_HTTP_HTTP_SERVER_H_
