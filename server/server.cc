#include "server/server.h"

#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "server/cluster/cluster.h"
#include "server/http/http_server.h"
#include "server/http/probe.h"
#include "server/metrics/metrics.h"
#include "server/process/heap.h"
#include "server/process/log_event.h"
#include "server/process/machine.h"
#include "server/rpc/backend.h"
#include "server/rpc/grpc_server.h"
#include "server/viewer/viewer.h"

namespace rvsm {
namespace {

constexpr size_t kPendingTilesPerTrainer = 10'000;

constexpr int kLeastMemoryMib = 256, kUsualMemoryMib = 1024, kMostTrainers = 256;

// The rest of a container's memory is for the program, and for requests that are not yet counted.
Resources ResourcesFor(const ServerOptions& options) {
  const CgroupLimits limits = ReadCgroupLimits();
  const auto limit_mib =
      static_cast<int>(std::min<uint64_t>(limits.memory_bytes.value_or(0) >> 20, 1 << 24));
  Resources resources{options.trainers, options.memory_mib};
  if (resources.trainers == 0) resources.trainers = std::min(UsableCores(limits), kMostTrainers);
  if (resources.memory_mib == 0)
    resources.memory_mib =
        limit_mib == 0 ? kUsualMemoryMib : std::max(limit_mib / 4 * 3, kLeastMemoryMib);
  if (limit_mib > 0 && resources.memory_mib > limit_mib)
    LogWarning(absl::StrCat("the memory limit of ", limit_mib, " MiB is below the ",
                            resources.memory_mib,
                            " MiB that the server may use, so it may be killed"));
  return resources;
}

absl::Status ValidateOptions(const ServerOptions& options) {
  if (options.trainers < 0 || options.trainers > kMostTrainers)
    return Invalid("--trainers must be from 0 to 256");
  if (options.memory_mib != 0 && options.memory_mib < kLeastMemoryMib)
    return Invalid("--memory-mib must be at least 256");
  if (options.log_retention_mib < 0) return Invalid("--log-retention-mib must not be negative");
  if (!(options.log_retention_hours >= 0))
    return Invalid("--log-retention-hours must not be negative");
  if (options.max_streams < 1 || options.max_streams > 10'000)
    return Invalid("--max-streams must be from 1 to 10000");
  if (options.max_receipts < 0) return Invalid("--max-receipts must not be negative");
  if (options.max_pending_tiles < 0) return Invalid("--max-pending-tiles must not be negative");
  if (!options.tls.authority.empty() && options.tls.certificate.empty())
    return Invalid("--tls-client-ca needs --tls-cert and --tls-key");
  const ClusterOptions& node = options.cluster;
  if (!node.nats.servers.empty()) return ValidateNode(node, options.allow_unauthenticated);
  const bool meant = node.name != ClusterOptions().name || node.shard_count != 0 ||
                     node.region_tiles != 0 || node.nats_replicas != 0 ||
                     !(node.shards + node.node_name + node.nats.credentials +
                       node.nats.tls.authority + node.nats.tls.certificate + node.nats.tls.key)
                          .empty();
  return meant ? Invalid("the settings of a cluster's node need --nats") : absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Maps>> OpenMaps(const ClusterOptions& cluster,
                                               const EngineOptions& engine,
                                               const CancelCheck& check) {
  if (!cluster.nats.servers.empty()) return StartNode(cluster, engine, check);
  if (cluster.adopt) RVSM_RETURN_IF_ERROR(LeaveCluster(engine.data));
  return OpenSingleServer(engine);
}

absl::StatusOr<Address> ListenAddress(const ServerOptions& options, const std::string& text,
                                      const char* flag) {
  RVSM_ASSIGN_OR_RETURN(Address address, UsableAddress(text, flag));
  if (address.IsLoopback() || options.tokens || !options.tls.authority.empty() ||
      options.allow_unauthenticated)
    return address;
  return Invalid(flag, " ", text,
                 " would be open to anyone who can reach it; give --tokens or --tls-client-ca, or "
                 "else --allow-unauthenticated");
}

EngineOptions EngineOptionsOf(const ServerOptions& options, const Resources& resources,
                              Metrics& metrics) {
  const int trainers = resources.trainers;
  return {.data = options.data,
          .memory_bytes = static_cast<size_t>(resources.memory_mib - kFixedMemoryMib) << 20,
          .trainers = trainers,
          .schedule = {.max_pending = options.max_pending_tiles > 0
                                          ? options.max_pending_tiles
                                          : kPendingTilesPerTrainer * trainers,
                       .busy_batches = (UsableCores(ReadCgroupLimits()) + 1) / 2},
          .retention = {static_cast<uint64_t>(options.log_retention_mib) << 20,
                        absl::Hours(options.log_retention_hours),
                        static_cast<uint64_t>(options.max_receipts)},
          .on_trained = [&metrics](double seconds) { metrics.ObserveTraining(seconds); }};
}

}  // namespace

// In order of construction.
struct Server::Parts {
  explicit Parts(const ServerOptions& options) : gatekeeper(options.tokens) {}

  enum class Phase { kStarting, kServing, kStopping };

  // Only a restart mends a server that is not alive.
  absl::Status CheckAlive() const {
    return phase == Phase::kStarting ? absl::OkStatus() : maps->engine().CheckAlive();
  }

  absl::Status CheckReady() const {
    if (phase != Phase::kServing)
      return absl::UnavailableError(phase == Phase::kStarting ? "the server is starting"
                                                              : "the server is stopping");
    RVSM_RETURN_IF_ERROR(CheckAlive());
    return maps->CheckReady();
  }

  Route HealthRoute(const char* path, absl::Status (Parts::*check)() const) const {
    return {path, Audience::kProbe, "text/plain; charset=utf-8",
            [this, check](const HttpRequest&) -> absl::StatusOr<std::string> {
              RVSM_RETURN_IF_ERROR((this->*check)());
              return "ok\n";
            }};
  }

  std::atomic<Phase> phase = Phase::kStarting;
  std::unique_ptr<FollowedTls> tls;
  Gatekeeper gatekeeper;
  Metrics metrics;
  std::jthread heap_trimmer;
  std::unique_ptr<Maps> maps;
  std::unique_ptr<SourceOffsets> offsets;
  std::unique_ptr<Backend> backend;
  std::unique_ptr<HttpServer> http;
  std::unique_ptr<GrpcServer> grpc;
};

Server::Server() = default;

Server::~Server() { Stop().IgnoreError(); }

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options,
                                                      const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(ValidateOptions(options));
  RVSM_ASSIGN_OR_RETURN(auto tls, FollowedTls::Load(options.tls));
  RVSM_ASSIGN_OR_RETURN(Address listen, ListenAddress(options, options.listen, "--listen"));
  RVSM_ASSIGN_OR_RETURN(Address http, ListenAddress(options, options.http, "--http"));
  if (listen.port != 0 && listen.ToString() == http.ToString()) {
    return Invalid("--listen and --http are both ", options.http, "; they need a port each");
  }
  std::unique_ptr<Server> server(new Server());
  server->parts_ = std::make_unique<Parts>(options);
  Parts& parts = *server->parts_;
  parts.tls = std::move(tls);
  const std::vector<std::string> host_names =
      absl::StrSplit(options.http_hosts, absl::ByAnyChar(", "), absl::SkipEmpty());
  RVSM_ASSIGN_OR_RETURN(parts.http,
                        HttpServer::Start({http, *parts.tls, host_names}, parts.gatekeeper,
                                          {parts.HealthRoute(kLivePath, &Parts::CheckAlive),
                                           parts.HealthRoute(kReadyPath, &Parts::CheckReady)}));
  server->resources_ = ResourcesFor(options);
  const EngineOptions engine = EngineOptionsOf(options, server->resources_, parts.metrics);
  const size_t memory_bytes = static_cast<size_t>(server->resources_.memory_mib) << 20;
  parts.metrics.NoteResources(engine.trainers, memory_bytes);
  parts.heap_trimmer = std::jthread(TrimHeapWhenNeeded, memory_bytes);
  RVSM_ASSIGN_OR_RETURN(parts.maps, OpenMaps(options.cluster, engine, check));
  const MemoryShares shares{engine.memory_bytes};
  parts.offsets = std::make_unique<SourceOffsets>(*parts.maps);
  parts.backend.reset(new Backend{*parts.maps, parts.metrics, *parts.offsets, parts.gatekeeper});
  std::vector<Route> routes = ViewerRoutes(ViewOf(*parts.maps), parts.backend->draining);
  routes.push_back(
      {"/metrics", Audience::kAllMaps, "text/plain; version=0.0.4; charset=utf-8",
       [&parts](const HttpRequest&) { return parts.metrics.Render(*parts.maps, *parts.offsets); }});
  parts.http->Open(std::move(routes));
  RVSM_ASSIGN_OR_RETURN(parts.grpc, GrpcServer::Start(options, *parts.tls, shares.read_ahead,
                                                      *parts.backend, listen));
  parts.phase = Parts::Phase::kServing;
  http.port = parts.http->port();
  server->address_ = listen.ToString();
  server->http_address_ = http.ToString();
  return server;
}

absl::Status Server::RefreshHealth() {
  parts_->grpc->SetHealthy(parts_->CheckReady().ok());
  return parts_->maps->CheckCanGoOn();
}

void Server::ReplaceTokens(std::vector<Token> tokens) {
  parts_->gatekeeper.Replace(std::move(tokens));
  parts_->grpc->EndRevokedCalls();
}

void Server::ReloadTls() { parts_->tls->Reload(); }

absl::Status Server::Stop() {
  if (!parts_) return absl::OkStatus();
  const std::unique_ptr<Parts> parts = std::move(parts_);
  if (parts->grpc) {
    parts->phase = Parts::Phase::kStopping;
    parts->grpc->Shutdown();
  }
  parts->http.reset();
  parts->offsets.reset();
  return parts->maps ? parts->maps->Close() : absl::OkStatus();
}

}  // namespace rvsm
