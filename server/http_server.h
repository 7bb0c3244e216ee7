// The HTTP listener, which carries /metrics.
#ifndef RVSM_SERVER_HTTP_SERVER_H_
#define RVSM_SERVER_HTTP_SERVER_H_

#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "absl/status/statusor.h"
#include "server/address.h"

namespace httplib {
class Server;
}  // namespace httplib

namespace rvsm {

// Serves from Start until it is destroyed.
class HttpServer {
 public:
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(const Address& address,
                                                           std::function<std::string()> metrics);
  ~HttpServer();

  int port() const { return port_; }

 private:
  HttpServer();

  std::unique_ptr<httplib::Server> server_;
  int port_ = 0;
  std::thread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_HTTP_SERVER_H_
