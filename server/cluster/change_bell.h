// Asks the nodes what has changed, once for all of this node's watchers, and wakes those concerned.
#ifndef RVSM_SERVER_CLUSTER_CHANGE_BELL_H_
#define RVSM_SERVER_CLUSTER_CHANGE_BELL_H_

#include <thread>

#include "server/cluster/log/follower.h"
#include "server/cluster/peers/change_poll.h"
#include "server/state/change_feed.h"

namespace rvsm {

inline constexpr absl::Duration kChangePollInterval = absl::Milliseconds(50);

// A watcher that it wakes asks again for itself, since it may read from other replicas. While the
// bell cannot ask, it wakes them all. Its arguments must outlive it. Thread-safe.
class ChangeBell {
 public:
  ChangeBell(const Peers& peers, Follower& follower);

  ChangeFeed& feed() { return feed_; }
  // The map's, unless it has not heard from the nodes just now.
  std::optional<TrainingQueue::Backlog> FreshBacklog(MapId map) const;

 private:
  struct Heard {
    absl::Time asked_at;
    TrainingQueue::Backlog backlog;
  };

  void Run(const std::stop_token& stop);

  const Peers& peers_;
  Follower& follower_;
  ChangeFeed feed_;
  mutable absl::Mutex mutex_;
  std::map<MapId, Heard> heard_ ABSL_GUARDED_BY(mutex_);
  std::jthread thread_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_CHANGE_BELL_H_
