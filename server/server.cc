#include "server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/server_builder.h>
#include <sched.h>

#include "rvsm/limits.h"
#include "server/engine/engine.h"
#include "server/http_server.h"
#include "server/metrics.h"
#include "server/rpc/service.h"

namespace rvsm {
namespace {

constexpr int kMaxOpenCalls = 1024;
constexpr std::chrono::seconds kDrainTime{3};

int UsableCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

std::unique_ptr<grpc::Server> StartGrpc(Address& address, MapService& service) {
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address.ToString(), grpc::InsecureServerCredentials(), &address.port);
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 30'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 2'000);
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  builder.SetResourceQuota(grpc::ResourceQuota("rvsm").SetMaxThreads(kMaxOpenCalls + 2));
  builder.RegisterService(&service);
  return builder.BuildAndStart();
}

}  // namespace

// In order of construction.
struct Server::Parts {
  Metrics metrics;
  std::unique_ptr<Engine> engine;
  std::unique_ptr<MapService> service;
  std::unique_ptr<HttpServer> http;
  std::unique_ptr<grpc::Server> grpc;
};

Server::Server() : parts_(std::make_unique<Parts>()) {}

Server::~Server() { Stop().IgnoreError(); }

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options) {
  if (options.trainers < 0 || options.trainers > 256)
    return Invalid("--trainers must be from 0 to 256");
  if (options.memory_mib < 256) return Invalid("--memory-mib must be at least 256");
  if (options.log_retention_mib < 0) return Invalid("--log-retention-mib must not be negative");
  RVSM_ASSIGN_OR_RETURN(Address listen, UsableAddress(options.listen, "--listen"));
  RVSM_ASSIGN_OR_RETURN(Address http, UsableAddress(options.http, "--http"));
  if (listen.port != 0 && listen.ToString() == http.ToString()) {
    return Invalid("--listen and --http are both ", options.http, "; they need a port each");
  }
  std::unique_ptr<Server> server(new Server());
  Parts& parts = *server->parts_;
  RVSM_ASSIGN_OR_RETURN(
      parts.engine,
      Engine::Open(
          {.data = options.data,
           .memory_bytes = static_cast<size_t>(options.memory_mib) << 20,
           .trainers = options.trainers > 0 ? options.trainers : UsableCores(),
           .checkpoints = {.log_retention_bytes = static_cast<uint64_t>(options.log_retention_mib)
                                                  << 20},
           .on_trained = [&parts](double seconds) { parts.metrics.ObserveTraining(seconds); }}));
  parts.service = std::make_unique<MapService>(*parts.engine, parts.metrics);
  RVSM_ASSIGN_OR_RETURN(parts.http, HttpServer::Start(http, [&parts] {
                          return parts.metrics.Render(*parts.engine);
                        }));
  parts.grpc = StartGrpc(listen, *parts.service);
  if (!parts.grpc)
    return absl::UnavailableError("cannot listen on " + options.listen +
                                  "; choose another --listen");
  parts.grpc->GetHealthCheckService()->SetServingStatus(v1::MapService::service_full_name(), true);
  http.port = parts.http->port();
  server->address_ = listen.ToString();
  server->http_address_ = http.ToString();
  return server;
}

absl::Status Server::Stop() {
  if (!parts_) return absl::OkStatus();
  const std::unique_ptr<Parts> parts = std::move(parts_);
  if (parts->grpc) {
    parts->grpc->GetHealthCheckService()->Shutdown();
    parts->service->Drain();
    parts->grpc->Shutdown(std::chrono::system_clock::now() + kDrainTime);
  }
  return parts->engine ? parts->engine->Close() : absl::OkStatus();
}

}  // namespace rvsm
