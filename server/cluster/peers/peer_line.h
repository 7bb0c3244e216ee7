// Calls between nodes. They travel through NATS, under its credentials and TLS, so nodes need
// neither each other's addresses nor another port.
#ifndef RVSM_SERVER_CLUSTER_PEERS_PEER_LINE_H_
#define RVSM_SERVER_CLUSTER_PEERS_PEER_LINE_H_

#include <future>
#include <list>
#include <thread>

#include "server/cluster/nats/streams.h"

namespace rvsm {

using PeerSink = std::function<absl::Status(const cluster::PeerReply&)>;
using PeerHandler =
    std::function<absl::Status(const cluster::PeerRequest&, const CancelCheck&, const PeerSink&)>;

// Gives the replies to `receive`, and stops at its first error. UNAVAILABLE if the node is gone or
// falls silent.
absl::Status CallPeer(const Streams& log, const std::string& node_id,
                      const cluster::PeerRequest& request, const CancelCheck& check,
                      const PeerSink& receive);

// Answers calls from construction to destruction, each on a thread of its own.
class PeerListener {
 public:
  PeerListener(const Streams& log, NatsLink::Subscription calls, PeerHandler handler);

  static absl::StatusOr<NatsLink::Subscription> Listen(const Streams& log,
                                                       const std::string& node_id) {
    return log.link().Subscribe(log.Subject("node." + node_id));
  }

 private:
  void Run(const std::stop_token& stop);

  NatsLink& link_;
  NatsLink::Subscription calls_;
  const PeerHandler handler_;
  std::jthread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_PEERS_PEER_LINE_H_
