#include "server/http_server.h"

#include <httplib.h>

#include "core/status_macros.h"

namespace rvsm {

HttpServer::HttpServer() : server_(std::make_unique<httplib::Server>()) {}

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(
    const Address& address, std::function<std::string()> metrics) {
  std::unique_ptr<HttpServer> http(new HttpServer());
  httplib::Server& server = *http->server_;
  server.new_task_queue = [] { return new httplib::ThreadPool(4); };
  // The library's default would let a second server share the port.
  server.set_socket_options([](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  server.set_keep_alive_timeout(1);
  server.set_payload_max_length(1 << 16);
  server.Get("/metrics",
             [render = std::move(metrics)](const httplib::Request&, httplib::Response& response) {
               response.set_content(render(), "text/plain; version=0.0.4; charset=utf-8");
             });

  http->port_ = address.port == 0 ? server.bind_to_any_port(address.host) : address.port;
  if (address.port == 0 ? http->port_ < 0 : !server.bind_to_port(address.host, address.port)) {
    return absl::UnavailableError("cannot listen on " + address.ToString() +
                                  "; choose another --http");
  }
  http->thread_ = std::thread([&server] { server.listen_after_bind(); });
  // stop() does nothing until the thread is listening.
  while (!server.is_running()) std::this_thread::yield();
  return http;
}

HttpServer::~HttpServer() {
  server_->stop();
  if (thread_.joinable()) thread_.join();
}

}  // namespace rvsm
