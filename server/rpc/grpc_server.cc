#include "server/rpc/grpc_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include "rvsm/limits.h"
#include "rvsm/v1/service.grpc.pb.h"
#include "server/rpc/service.h"
#include "server/rpc/tls_credentials.h"

namespace rvsm {
namespace {

constexpr std::chrono::seconds kDrainTime{3};

// gRPC gives every server in the process its reflection service, which knows nothing of tokens.
class WithoutReflection final : public grpc::ServerBuilderOption {
  void UpdateArguments(grpc::ChannelArguments* /*arguments*/) override {}
  void UpdatePlugins(std::vector<std::unique_ptr<grpc::ServerBuilderPlugin>>* plugins) override {
    std::erase_if(*plugins,
                  [](const auto& plugin) { return plugin->name() == "proto_server_reflection"; });
  }
};

// Reflection lists only generated services, so this one is registered, for a host that does not
// exist. It keeps only the methods that gRPC refuses without reading a request.
class ListedService final : public v1::MapService::Service {
 public:
  ListedService() {
    const auto& service = *google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(
        v1::MapService::service_full_name());
    for (int i = 0; i < service.method_count(); ++i) {
      if (!service.method(i)->client_streaming()) MarkMethodGeneric(i);
    }
  }
};

void SetTransportLimits(const ServerOptions& options, size_t network_bytes,
                        grpc::ServerBuilder& builder) {
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Only connections with calls are pinged. A client on gRPC 1.51 reads idle ones so rarely that
  // with a dozen it would answer too late, and its next call would fail.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 30'000);
  builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, 3'600'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // Each ping on a connection without calls is a strike, so this allows one a second for the hour.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 4'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 500);
  // With these probes gRPC lets every call send 4 MiB or more that the server has not asked for.
  // Without them a call may send its window, plus 1 MiB at a time of the message being read.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, options.wide_windows ? 1 : 0);
  // A connection's window is 64 KiB, so the batches of eight lanes can begin in one round trip.
  if (!options.wide_windows)
    builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 8 << 10);
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  // gRPC would inflate a message whole before it looked at the size.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  // These threads serve reflection alone.
  grpc::ResourceQuota quota("rvsm");
  quota.SetMaxThreads(options.max_streams + 16);
  // A request's size is known only once it has arrived. Past this, gRPC ends calls to make room.
  if (!options.wide_windows) quota.Resize(network_bytes);
  builder.SetResourceQuota(quota);
}

}  // namespace

GrpcServer::GrpcServer(Backend& backend) : backend_(backend) {}

GrpcServer::~GrpcServer() = default;

absl::StatusOr<std::unique_ptr<GrpcServer>> GrpcServer::Start(const ServerOptions& options,
                                                              const FollowedTls& tls,
                                                              size_t read_ahead_bytes,
                                                              Backend& backend, Address& address) {
  std::unique_ptr<GrpcServer> server(new GrpcServer(backend));
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  if (options.tokens) {
    builder.SetOption(std::make_unique<WithoutReflection>());
  } else {
    server->listed_ = std::make_unique<ListedService>();
    builder.RegisterService("reflection.invalid", server->listed_.get());
  }
  server->credentials_ = CredentialsFollowing(tls);
  builder.AddListeningPort(address.ToString(), server->credentials_, &address.port);
  const MemoryShares shares{backend.maps.engine().options().memory_bytes};
  SetTransportLimits(options, shares.network, builder);
  server->service_ = std::make_unique<MapService>(
      backend, options.max_streams, options.wide_windows ? 0 : read_ahead_bytes, builder);
  server->server_ = builder.BuildAndStart();
  if (!server->server_)
    return absl::UnavailableError("cannot listen on " + options.listen +
                                  "; choose another --listen");
  server->service_->Start();
  server->server_->GetHealthCheckService()->SetServingStatus(v1::MapService::service_full_name(),
                                                             true);
  return server;
}

void GrpcServer::SetHealthy(bool healthy) {
  server_->GetHealthCheckService()->SetServingStatus(healthy);
}

void GrpcServer::EndRevokedCalls() { service_->EndRevokedCalls(); }

void GrpcServer::Shutdown() {
  server_->GetHealthCheckService()->Shutdown();
  backend_.draining = true;
  server_->Shutdown(std::chrono::system_clock::now() + kDrainTime);
  service_->Stop();
}

}  // namespace rvsm
