#include "server/http_server.h"

#include <httplib.h>

#include "core/status_macros.h"

namespace rvsm {

namespace {

// Every request passes through here, before its body is read.
void Answer(const Gatekeeper& gatekeeper, const std::vector<Route>& routes,
            const httplib::Request& request, httplib::Response& response) {
  const auto refuse = [&response](int code, absl::string_view why) {
    response.status = code;
    response.set_content(absl::StrCat(why, "\n"), "text/plain; charset=utf-8");
  };
  const absl::StatusOr<Grant> grant =
      gatekeeper.Identify(request.get_header_value("Authorization"));
  if (!grant.ok()) {
    response.set_header("WWW-Authenticate", "Bearer");
    return refuse(401, grant.status().message());
  }
  const auto route = std::ranges::find(routes, request.path, &Route::path);
  if (route == routes.end()) {
    std::string paths;
    for (const Route& other : routes) absl::StrAppend(&paths, " ", other.path);
    return refuse(404, "this server has only these pages:" + paths);
  }
  if (const absl::Status allowed = grant->Allows(route->role, {.everything = true}); !allowed.ok())
    return refuse(403, allowed.message());
  if (request.method != "GET" && request.method != "HEAD")
    return refuse(405, "pages are read with GET");
  response.status = 200;
  response.set_content(route->render(), route->content_type);
}

}  // namespace

HttpServer::HttpServer(const TlsFiles& tls)
    : server_(tls.certificate.empty()
                  ? std::make_unique<httplib::Server>()
                  : std::make_unique<httplib::SSLServer>(
                        tls.certificate.c_str(), tls.key.c_str(),
                        tls.authority.empty() ? nullptr : tls.authority.c_str())) {}

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const Address& address,
                                                              const TlsFiles& tls,
                                                              const Gatekeeper& gatekeeper,
                                                              std::vector<Route> routes) {
  std::unique_ptr<HttpServer> http(new HttpServer(tls));
  httplib::Server& server = *http->server_;
  if (!server.is_valid()) return Invalid("cannot use ", tls.certificate, " for HTTPS");
  server.new_task_queue = [] { return new httplib::ThreadPool(4); };
  // The library's default would let a second server share the port.
  server.set_socket_options([](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  server.set_keep_alive_timeout(1);
  // An unread body would be taken for the connection's next request.
  server.set_keep_alive_max_count(1);
  server.set_pre_routing_handler([&gatekeeper, routes = std::move(routes)](
                                     const httplib::Request& request, httplib::Response& response) {
    Answer(gatekeeper, routes, request, response);
    return httplib::Server::HandlerResponse::Handled;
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
