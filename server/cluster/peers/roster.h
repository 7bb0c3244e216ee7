// Which nodes there are, and what each holds, from their heartbeats. It only steers requests and
// holds trimming back: nothing needs the nodes to agree on it.
#ifndef RVSM_SERVER_CLUSTER_PEERS_ROSTER_H_
#define RVSM_SERVER_CLUSTER_PEERS_ROSTER_H_

#include <map>
#include <thread>

#include "server/cluster/nats/streams.h"

namespace rvsm {

struct Member {
  cluster::Heartbeat state;
  ShardSet shards;
  bool heard = true;  // Lately.

  bool answers() const { return heard && state.serving() && !state.stuck(); }
};

// Announces this node from construction to destruction. Thread-safe.
class Roster {
 public:
  Roster(const Streams& log, NatsLink::Subscription heartbeats, const std::string& name);
  ~Roster();
  Roster(const Roster&) = delete;
  Roster& operator=(const Roster&) = delete;

  static absl::StatusOr<NatsLink::Subscription> Listen(const Streams& log) {
    return log.link().Subscribe(log.Subject("heartbeat"));
  }

  const std::string& id() const { return id_; }
  // Changes what this node says of itself. The others are told at once.
  void Update(const std::function<void(cluster::Heartbeat&)>& change);
  // Until every running node has had time to be heard.
  absl::Status AwaitFirstRound(const CancelCheck& check);

  // This node first, then in an order of its own, so that nodes spread their requests.
  std::vector<Member> Members() const;
  // The nodes that answer for each shard.
  std::vector<int> CountReplicas() const;

 private:
  struct Heard {
    cluster::Heartbeat state;
    uint64_t at_beat = 0;
  };

  void Run(const std::stop_token& stop);
  void Announce();
  void Receive(const std::string& bytes);

  const Streams& log_;
  NatsLink::Subscription heartbeats_;
  const std::string id_;
  absl::Mutex announce_mutex_ ABSL_ACQUIRED_BEFORE(mutex_);
  mutable absl::Mutex mutex_;
  cluster::Heartbeat own_ ABSL_GUARDED_BY(mutex_);
  // Counts this node's own heartbeats as they come back, so no one ages while it cannot listen.
  uint64_t beats_ ABSL_GUARDED_BY(mutex_) = 0;
  std::map<std::string, Heard> others_ ABSL_GUARDED_BY(mutex_);
  std::jthread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_PEERS_ROSTER_H_
