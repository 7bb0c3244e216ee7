#include "server/cluster/node.h"

#include <unistd.h>

#include "absl/time/clock.h"
#include "core/spec/quoted.h"
#include "server/cluster/cluster.h"
#include "server/cluster/joining/joining.h"
#include "server/cluster/log/trimmer.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

std::string NodeName(const ClusterOptions& options) {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return options.node_name.empty() ? host.data() : options.node_name;
}

}  // namespace

absl::Status ValidateNode(const ClusterOptions& options, bool allow_unauthenticated) {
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

absl::StatusOr<std::unique_ptr<Maps>> StartNode(const ClusterOptions& options,
                                                const EngineOptions& engine,
                                                const CancelCheck& check) {
  auto node = std::make_unique<Node>();
  RVSM_RETURN_IF_ERROR(node->Start(options, engine, check));
  return node;
}

absl::Status Node::Start(const ClusterOptions& options, EngineOptions engine,
                         const CancelCheck& check) {
  RVSM_ASSIGN_OR_RETURN(const FolderContents contents, InspectFolder(engine.data));
  const std::string name = NodeName(options);
  const std::string cluster_id =
      contents.membership && !options.adopt ? contents.membership->cluster() : "";
  RVSM_RETURN_IF_ERROR(WaitFor("NATS at " + options.nats.servers, check, [&] {
    RVSM_ASSIGN_OR_RETURN(link_, NatsLink::Connect(options.nats, "rvsm " + name));
    RVSM_ASSIGN_OR_RETURN(Streams log, Streams::Open(*link_, options, cluster_id));
    streams_ = std::make_unique<Streams>(std::move(log));
    return absl::OkStatus();
  }));
  const Streams& log = *streams_;
  RVSM_ASSIGN_OR_RETURN(const ShardSet shards, ParseShards(options.shards, log.sharding()));
  engine.held = {log.sharding(), shards};
  RVSM_ASSIGN_OR_RETURN(auto heartbeats, Roster::Listen(log));
  roster_ = std::make_unique<Roster>(log, std::move(heartbeats), name);
  RVSM_RETURN_IF_ERROR(roster_->AwaitFirstRound(check));
  RVSM_ASSIGN_OR_RETURN(store::Membership membership,
                        PrepareFolder(log, *roster_, engine, contents, options.adopt, check));
  RVSM_RETURN_IF_ERROR(Follow(engine, std::move(membership)));
  RVSM_RETURN_IF_ERROR(CatchUp(check));
  roster_->Update([](cluster::Heartbeat& state) { state.set_serving(true); });
  LogEvent(absl::StrCat("node ", name, " of cluster ", options.name, " has shards ",
                        FormatShards(shards), " of ", log.sharding().shard_count));
  return absl::OkStatus();
}

absl::Status Node::Follow(const EngineOptions& options, store::Membership membership) {
  const Streams& log = *streams_;
  RVSM_ASSIGN_OR_RETURN(engine_, Engine::Open(options, retention_));
  engine_->Start();
  roster_->Update([&](cluster::Heartbeat& state) {
    state.set_shards(membership.shards());
    state.set_settled(membership.settled());
    state.set_copying(false);
  });
  entries_ = std::make_unique<EntryReader>(*engine_, retention_, log, std::move(membership));
  RVSM_ASSIGN_OR_RETURN(auto news, log.Listen());
  follower_ = std::make_unique<Follower>(log, *entries_, std::move(news), options.IngestSlots());
  const PeerHandler answer = std::bind_front(&Node::AnswerPeer, this);
  peers_ = std::make_unique<Peers>(Peers{log, *roster_, answer});
  bell_ = std::make_unique<ChangeBell>(*peers_, *follower_);
  log_ = std::make_unique<SharedLog>(*engine_, *peers_, *entries_, *follower_);
  ingester_ = std::make_unique<Ingester>(*engine_, *log_);
  RVSM_ASSIGN_OR_RETURN(auto calls, PeerListener::Listen(log, roster_->id()));
  listener_ = std::make_unique<PeerListener>(log, std::move(calls), answer);
  reporter_ = std::jthread([this](const std::stop_token& stop) { ReportAndTrim(stop); });
  return absl::OkStatus();
}

absl::Status Node::CatchUp(const CancelCheck& check) {
  Follower& follower = *follower_;
  const CancelCheck alive = [&] {
    RVSM_RETURN_IF_ERROR(follower.CheckCanGoOn());
    return check();
  };
  for (int naps = 0; naps < 100 && !follower.CheckCurrent().ok() && alive().ok(); ++naps)
    absl::SleepFor(absl::Milliseconds(10));  // Spares the log a warning.
  RVSM_RETURN_IF_ERROR(WaitFor("the log", alive, [&] { return follower.Sync(alive); }));
  for (const std::shared_ptr<Map>& map : engine_->catalog().List()) {
    // A node with a damaged tile can still answer for the rest.
    const absl::Status status = engine_->WaitForBacklog(*map, alive);
    RVSM_RETURN_IF_ERROR(alive());
    if (!status.ok()) LogEvent("map " + map->spec.name + " is not all trained", status);
  }
  return absl::OkStatus();
}

void Node::ReportAndTrim(const std::stop_token& stop) {
  Trimmer trimmer(peers_->log, *roster_, *entries_, engine_->options().retention);
  absl::Status last;
  for (; !stop.stop_requested(); absl::SleepFor(absl::Milliseconds(100))) {
    const uint64_t settled = entries_->membership().settled();
    const bool stuck = follower_->stuck(), full = !engine_->applier().CheckDisk().ok();
    roster_->Update([&](cluster::Heartbeat& state) {
      state.set_settled(settled);
      state.set_stuck(stuck);
      state.set_full(full);
    });
    if (!follower_->CheckCurrent().ok()) continue;
    const absl::Status status = trimmer.Step(UntilStopped(stop));
    if (std::exchange(last, status).ok() && !status.ok() && !stop.stop_requested())
      LogEvent("trimming the log failed and will be tried again", status);
  }
}

absl::Status Node::Close() {
  reporter_ = {};
  bell_.reset();

  roster_.reset();
  listener_.reset();
  follower_.reset();

  const std::unique_ptr<Engine> engine = std::move(engine_);
  return engine ? engine->Close() : absl::OkStatus();
}

}  // namespace rvsm
