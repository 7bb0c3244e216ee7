// Finds a node to answer for each shard, and another when that one fails.
#ifndef RVSM_SERVER_CLUSTER_PEERS_REPLICAS_H_
#define RVSM_SERVER_CLUSTER_PEERS_REPLICAS_H_

#include <map>

#include "server/cluster/peers/peer_line.h"
#include "server/cluster/peers/roster.h"

namespace rvsm {

// What a node reaches all nodes by, itself included. Its parts must outlive it.
struct Peers {
  absl::Status Call(const std::string& node_id, const cluster::PeerRequest& request,
                    const CancelCheck& check, const PeerSink& receive) const {
    return node_id == roster.id() ? own(request, check, receive)
                                  : CallPeer(log, node_id, request, check, receive);
  }

  const Streams& log;
  const Roster& roster;
  PeerHandler own;
};

// Serves one request. A shard stays with its node until that fails. Not thread-safe.
class Replicas {
 public:
  // Called with all that one node said for these shards.
  using Receive = std::function<absl::Status(const std::string& node_id, const ShardSet& shards,
                                             std::span<const cluster::PeerReply> replies)>;
  using Adjust = std::function<void(const std::string& node_id, cluster::PeerRequest& request)>;

  explicit Replicas(const Peers& peers) : peers_(peers) {}

  // Answers are to have the log up to this sequence. Nodes that failed are tried again.
  void StartRound(uint64_t after);

  // Returns the shards that no node answered for.
  absl::StatusOr<ShardSet> AskSome(ShardSet shards, cluster::PeerRequest request,
                                   const CancelCheck& check, const Receive& receive,
                                   const Adjust& adjust = {});
  // UNAVAILABLE if there are any such.
  absl::Status Ask(const ShardSet& shards, const cluster::PeerRequest& request,
                   const CancelCheck& check, const Receive& receive);
  absl::Status Down(const ShardSet& shards) const;

  // The shards that went to another node since the last call.
  ShardSet TakeMoved() { return std::exchange(moved_, {}); }

 private:
  enum class Standing { kUntried, kSilent, kBehind, kFailed };

  Standing StandingOf(const Member& member) const;
  const Member* Choose(int shard);

  const Peers& peers_;
  uint64_t after_ = 0;
  std::vector<Member> members_;
  std::map<std::string, Standing> standings_;
  std::map<int, std::string> chosen_;
  ShardSet moved_;
  bool may_look_again_ = true;
  std::string last_failure_;
};

cluster::PeerRequest RequestFor(cluster::PeerRequest::Kind kind, MapId map,
                                const TileRange& range = {});

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_PEERS_REPLICAS_H_
