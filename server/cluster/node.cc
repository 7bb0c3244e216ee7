#include "server/cluster/node.h"

#include <unistd.h>

#include "absl/time/clock.h"
#include "core/spec/quoted.h"
#include "server/cluster/cluster_maps.h"
#include "server/cluster/joining/joining.h"
#include "server/cluster/log/trimmer.h"
#include "server/cluster/peer_answers.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

std::string NodeName(const ClusterOptions& options) {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return options.node_name.empty() ? host.data() : options.node_name;
}

}  // namespace

// In order of construction.
struct Node::Parts {
  std::unique_ptr<NatsLink> link;
  std::unique_ptr<Streams> log;
  std::unique_ptr<Roster> roster;
  std::unique_ptr<Engine> engine;
  std::unique_ptr<Applier> applier;
  std::unique_ptr<Follower> follower;
  std::unique_ptr<Peers> peers;
  std::unique_ptr<ClusterMaps> maps;
  std::unique_ptr<PeerListener> listener;
  std::jthread reporter;
};

Node::Node() : parts_(std::make_unique<Parts>()) {}

Node::~Node() { Close().IgnoreError(); }

absl::Status Node::Validate(const ClusterOptions& options, bool allow_unauthenticated) {
  if (options.nats.servers.empty()) {
    const TlsFiles& tls = options.nats.tls;
    const bool meant = options.name != ClusterOptions().name || options.shard_count != 0 ||
                       options.region_tiles != 0 || options.nats_replicas != 0 ||
                       !(options.shards + options.node_name + options.nats.credentials +
                         tls.authority + tls.certificate + tls.key)
                            .empty();
    return meant ? Invalid("the settings of a cluster's node need --nats") : absl::OkStatus();
  }
  RVSM_RETURN_IF_ERROR(NatsLink::Validate(options.nats, allow_unauthenticated));
  RVSM_RETURN_IF_ERROR(ValidateName("cluster", options.name));
  if (options.name.find('.') != std::string::npos)
    return Invalid("--cluster-name must have no dot, found ", Quoted(options.name));
  if (!options.node_name.empty()) RVSM_RETURN_IF_ERROR(ValidateName("node", options.node_name));
  if (options.shard_count < 0 || options.shard_count > kMaxShards)
    return Invalid("--shard-count must be from 1 to ", kMaxShards);
  if (options.region_tiles < 0 || options.region_tiles > 1 << 16 ||
      options.region_tiles % Sharding::kRegionStep != 0)
    return Invalid("--region-tiles must be a multiple of ", Sharding::kRegionStep, " up to 65536");
  if (options.nats_replicas < 0 || options.nats_replicas > 5)
    return Invalid("--nats-replicas must be from 1 to 5");
  if (options.shards.empty())
    return Invalid("--nats needs --shards: those that this node holds, such as 0-10, or all");
  return ParseShards(options.shards, {options.shard_count == 0 ? kMaxShards : options.shard_count})
      .status();
}

absl::StatusOr<std::unique_ptr<Node>> Node::Start(const ClusterOptions& options,
                                                  EngineOptions engine, const CancelCheck& check) {
  RVSM_ASSIGN_OR_RETURN(const FolderContents contents, InspectFolder(engine.data));
  std::unique_ptr<Node> node(new Node());
  Parts& parts = *node->parts_;
  const std::string name = NodeName(options);
  const std::string cluster_id =
      contents.membership && !options.adopt ? contents.membership->cluster() : "";
  RVSM_RETURN_IF_ERROR(WaitFor("NATS at " + options.nats.servers, check, [&] {
    RVSM_ASSIGN_OR_RETURN(parts.link, NatsLink::Connect(options.nats, "rvsm " + name));
    RVSM_ASSIGN_OR_RETURN(Streams log, Streams::Open(*parts.link, options, cluster_id));
    parts.log = std::make_unique<Streams>(std::move(log));
    return absl::OkStatus();
  }));
  const Streams& log = *parts.log;
  RVSM_ASSIGN_OR_RETURN(const ShardSet shards, ParseShards(options.shards, log.sharding()));
  engine.held = {true, log.sharding(), shards};
  RVSM_ASSIGN_OR_RETURN(auto heartbeats, Roster::Listen(log));
  parts.roster = std::make_unique<Roster>(log, std::move(heartbeats), name);
  RVSM_RETURN_IF_ERROR(parts.roster->AwaitFirstRound(check));
  RVSM_ASSIGN_OR_RETURN(store::Membership membership,
                        PrepareFolder(log, *parts.roster, engine, contents, options.adopt, check));
  RVSM_RETURN_IF_ERROR(node->Follow(engine, std::move(membership)));
  RVSM_RETURN_IF_ERROR(node->CatchUp(check));
  parts.roster->Update([](cluster::Heartbeat& state) { state.set_serving(true); });
  LogEvent(absl::StrCat("node ", name, " of cluster ", options.name, " has shards ",
                        FormatShards(shards), " of ", log.sharding().shard_count));
  return node;
}

absl::Status Node::Follow(const EngineOptions& options, store::Membership membership) {
  Parts& parts = *parts_;
  const Streams& log = *parts.log;
  RVSM_ASSIGN_OR_RETURN(parts.engine, Engine::Open(options));
  parts.roster->Update([&](cluster::Heartbeat& state) {
    state.set_shards(membership.shards());
    state.set_settled(membership.settled());
    state.set_copying(false);
  });
  parts.applier = std::make_unique<Applier>(*parts.engine, log, std::move(membership));
  RVSM_ASSIGN_OR_RETURN(auto news, log.Listen());
  parts.follower =
      std::make_unique<Follower>(log, *parts.applier, std::move(news), options.IngestSlots());
  const PeerHandler answer = [&parts](const cluster::PeerRequest& request, const CancelCheck& check,
                                      const PeerSink& send) {
    return AnswerPeer(*parts.engine, *parts.applier, *parts.follower, request, check, send);
  };
  parts.peers = std::make_unique<Peers>(Peers{log, *parts.roster, answer});
  parts.maps = std::make_unique<ClusterMaps>(*parts.engine, *parts.peers, *parts.applier,
                                             *parts.follower, options.IngestSlots());
  RVSM_ASSIGN_OR_RETURN(auto calls, PeerListener::Listen(log, parts.roster->id()));
  parts.listener = std::make_unique<PeerListener>(log, std::move(calls), answer);
  parts.reporter = std::jthread([this](const std::stop_token& stop) { ReportAndTrim(stop); });
  return absl::OkStatus();
}

absl::Status Node::CatchUp(const CancelCheck& check) {
  Follower& follower = *parts_->follower;
  const CancelCheck alive = [&] {
    RVSM_RETURN_IF_ERROR(follower.CheckCanGoOn());
    return check();
  };
  for (int naps = 0; naps < 100 && !follower.CheckCurrent().ok() && alive().ok(); ++naps)
    absl::SleepFor(absl::Milliseconds(10));  // Spares the log a warning.
  RVSM_RETURN_IF_ERROR(WaitFor("the log", alive, [&] { return follower.Sync(alive); }));
  for (const std::shared_ptr<Map>& map : parts_->engine->state().catalog.List()) {
    // A node with a damaged tile can still answer for the rest.
    const absl::Status status = parts_->engine->WaitUntilTrained(*map, alive);
    RVSM_RETURN_IF_ERROR(alive());
    if (!status.ok()) LogEvent("map " + map->spec.name + " is not all trained", status);
  }
  return absl::OkStatus();
}

void Node::ReportAndTrim(const std::stop_token& stop) {
  Parts& parts = *parts_;
  Trimmer trimmer(parts.peers->log, *parts.roster, *parts.applier, parts.engine->state().retention);
  absl::Status last;
  for (; !stop.stop_requested(); absl::SleepFor(absl::Milliseconds(100))) {
    const uint64_t settled = parts.applier->membership().settled();
    const bool stuck = parts.follower->stuck(),
               full = !parts.engine->state().folder->CheckRoom().ok();
    parts.roster->Update([&](cluster::Heartbeat& state) {
      state.set_settled(settled);
      state.set_stuck(stuck);
      state.set_full(full);
    });
    if (!parts.follower->CheckCurrent().ok()) continue;
    const absl::Status status = trimmer.Step(UntilStopped(stop));
    if (std::exchange(last, status).ok() && !status.ok() && !stop.stop_requested())
      LogEvent("trimming the log failed and will be tried again", status);
  }
}

absl::Status Node::Close() {
  Parts& parts = *parts_;
  parts.reporter = {};
  parts.maps.reset();
  parts.peers.reset();
  parts.roster.reset();
  parts.listener.reset();
  parts.follower.reset();
  parts.applier.reset();
  const std::unique_ptr<Engine> engine = std::move(parts.engine);
  return engine ? engine->Close() : absl::OkStatus();
}

Maps& Node::maps() { return *parts_->maps; }

absl::Status Node::CheckReady() const { return parts_->follower->CheckCurrent(); }

absl::Status Node::CheckCanGoOn() const { return parts_->follower->CheckCanGoOn(); }

Node::Figures Node::figures() const {
  return {parts_->follower->lag(), Trimmer::RetainedBytes(*parts_->applier),
          parts_->roster->CountReplicas()};
}

}  // namespace rvsm
