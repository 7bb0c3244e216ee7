// Asks the nodes which of their tiles have changed.
#ifndef RVSM_SERVER_CLUSTER_PEERS_CHANGE_POLL_H_
#define RVSM_SERVER_CLUSTER_PEERS_CHANGE_POLL_H_

#include "server/cluster/peers/replicas.h"
#include "server/state/training_queue.h"

namespace rvsm {

// Remembers how far it has heard from each node. Not thread-safe.
class ChangePoll {
 public:
  struct Changes {
    std::vector<TileKey> tiles;  // With repeats.
    ShardSet unlisted;           // Any tile of these may have changed.
    TrainingQueue::Backlog backlog;
  };

  // Since the last call. Replicas train at their own pace, so read the tiles through the same
  // `replicas`.
  absl::StatusOr<Changes> Next(Replicas& replicas, const Sharding& sharding, MapId map,
                               const TileRange& range, const CancelCheck& check);

 private:
  std::map<std::string, int64_t> stamps_;  // By node.
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_PEERS_CHANGE_POLL_H_
