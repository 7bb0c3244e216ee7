#include "server/http/http_server.h"

#include <httplib.h>
#include <openssl/ssl.h>

#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "server/http/host_check.h"

namespace rvsm {

namespace {

constexpr size_t kHttpThreads = 10;

int HttpCodeOf(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kInvalidArgument:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kUnimplemented:
      return 405;
    case absl::StatusCode::kResourceExhausted:
      return 429;
    case absl::StatusCode::kUnavailable:
      return 503;
    case absl::StatusCode::kDeadlineExceeded:
      return 504;
    default:
      return 500;
  }
}

// Every request passes through here, before its body is read.
absl::Status Answer(const HttpOptions& options, const Gatekeeper& gatekeeper,
                    const std::vector<Route>& routes, bool open, const httplib::Request& request,
                    httplib::Response& response) {
  const auto route = std::ranges::find(routes, request.path, &Route::path);
  if (route == routes.end() && !open) return absl::UnavailableError("the server is starting");
  const bool is_probe = route != routes.end() && route->audience == Audience::kProbe;
  const std::string host = request.get_header_value("Host");
  if (!is_probe && !gatekeeper.needs_tokens() && options.tls.current().pems().authority.empty() &&
      request.has_header("Host") && !IsOwnHost(host, options.address, options.host_names))
    return absl::PermissionDeniedError("this server does not know itself as " + Quoted(host) +
                                       "; start it with --http-hosts or --tokens");
  HttpRequest given{request.params, {.role = Role::kRead}};
  if (route == routes.end() || (!is_probe && route->audience != Audience::kAnyone)) {
    RVSM_ASSIGN_OR_RETURN(given.grant,
                          gatekeeper.Identify(request.get_header_value("Authorization")));
  }
  if (route == routes.end()) {
    std::string paths;
    for (const Route& other : routes) absl::StrAppend(&paths, " ", other.path);
    return absl::NotFoundError("this server has only these pages:" + paths);
  }
  const std::string map = given.Get("map");
  Target target{.everything = route->audience == Audience::kAllMaps};
  if (route->audience == Audience::kOneMap) target.map = map;
  RVSM_RETURN_IF_ERROR(given.grant.Allows(Role::kRead, target));
  if (request.method != "GET" && request.method != "HEAD")
    return absl::UnimplementedError("pages are read with GET");
  RVSM_ASSIGN_OR_RETURN(const std::string content, route->render(given));
  response.set_content(content, route->content_type);
  return absl::OkStatus();
}

// Each handshake gets what `tls` holds by then.
bool FollowTls(const FollowedTls& tls, SSL_CTX* context) {
  SSL_CTX_set_cert_cb(
      context,
      [](SSL* connection, void* followed) {
        return static_cast<const FollowedTls*>(followed)->current().ApplyTo(connection) ? 1 : 0;
      },
      const_cast<FollowedTls*>(&tls));
  if (!tls.current().pems().authority.empty())
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  // A session that is resumed would not be held to a new authority.
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
  return SSL_CTX_set_num_tickets(context, 0) == 1 &&
         SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) == 1;
}

// httplib passes the context in one form or the other, depending on its version.
struct TlsSetup {
  bool operator()(SSL_CTX& context) const { return FollowTls(tls, &context); }
  bool operator()(void* context) const { return FollowTls(tls, static_cast<SSL_CTX*>(context)); }

  const FollowedTls& tls;
};

}  // namespace

HttpServer::HttpServer(const FollowedTls& tls)
    : server_(tls.current().pems().certificate.empty()
                  ? std::make_unique<httplib::Server>()
                  : std::make_unique<httplib::SSLServer>(TlsSetup{tls})) {}

absl::StatusOr<std::unique_ptr<HttpServer>> HttpServer::Start(const HttpOptions& options,
                                                              const Gatekeeper& gatekeeper,
                                                              std::vector<Route> routes) {
  const Address& address = options.address;
  std::unique_ptr<HttpServer> http(new HttpServer(options.tls));
  httplib::Server& server = *http->server_;
  if (!server.is_valid()) return absl::InternalError("OpenSSL cannot be set up for HTTPS");
  server.new_task_queue = [] { return new httplib::ThreadPool(kHttpThreads); };
  // The library's default would let a second server share the port.
  server.set_socket_options([](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  server.set_default_headers(
      {{"Content-Security-Policy",
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
       {"X-Content-Type-Options", "nosniff"},
       {"Cache-Control", "no-store"}});
  server.set_tcp_nodelay(true);
  server.set_keep_alive_timeout(1);
  // An unread body would be taken for the connection's next request.
  server.set_keep_alive_max_count(1);
  http->first_routes_ = std::move(routes);
  server.set_pre_routing_handler([options, &gatekeeper, self = http.get()](
                                     const httplib::Request& request, httplib::Response& response) {
    const bool open = self->open_;
    const absl::Status status =
        Answer(options, gatekeeper, open ? self->all_routes_ : self->first_routes_, open, request,
               response);
    response.status = status.ok() ? 200 : HttpCodeOf(status.code());
    if (!status.ok())
      response.set_content(absl::StrCat(status.message(), "\n"), "text/plain; charset=utf-8");
    if (absl::IsUnauthenticated(status)) response.set_header("WWW-Authenticate", "Bearer");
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

void HttpServer::Open(std::vector<Route> more_routes) {
  all_routes_ = std::move(more_routes);
  all_routes_.insert(all_routes_.end(), first_routes_.begin(), first_routes_.end());
  open_ = true;
}

HttpServer::~HttpServer() {
  server_->stop();
  if (thread_.joinable()) thread_.join();
}

}  // namespace rvsm
