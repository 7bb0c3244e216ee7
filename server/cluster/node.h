// A server's part in a cluster. node.cc starts and stops it, and the files beside it answer for its
// callers and for the other nodes.
#ifndef RVSM_SERVER_CLUSTER_NODE_H_
#define RVSM_SERVER_CLUSTER_NODE_H_

#include <map>
#include <thread>
#include "server/cluster/change_bell.h"
#include "server/cluster/log/shared_log.h"
#include "server/cluster/peers/change_poll.h"
#include "server/log/maps.h"

namespace rvsm {

class Node final : public Maps {
 public:
  ~Node() override { Node::Close().IgnoreError(); }

  absl::Status Start(const ClusterOptions& options, EngineOptions engine, const CancelCheck& check);

  Engine& engine() override { return *engine_; }
  Log& log() override { return *log_; }
  Ingester& ingester() override { return *ingester_; }
  std::unique_ptr<TileReader> Read(const Map& map, const CancelCheck& check) override;
  absl::StatusOr<MapInfo> Describe(const Map& map, const CancelCheck& check) override;
  absl::Status WaitUntilTrained(const Map& map, const CancelCheck& check) override;
  absl::StatusOr<Activity::Changes> ChangesSince(const Map& map, int64_t stamp,
                                                 const CancelCheck& check) override;
  absl::Status CheckReady() const override { return follower_->CheckCurrent(); }
  absl::Status CheckCanGoOn() const override { return follower_->CheckCanGoOn(); }
  std::optional<ClusterFigures> cluster_figures() const override {
    return ClusterFigures{follower_->lag(), roster_->CountReplicas()};
  }
  absl::Status Close() override;

 private:
  // All viewers of a map share one.
  struct Viewing {
    explicit Viewing(const Peers& peers) : replicas(peers) {}

    Replicas replicas;
    ChangePoll poll;
    Activity activity;
  };

  absl::Status Follow(const EngineOptions& options, store::Membership membership);
  absl::Status CatchUp(const CancelCheck& check);
  absl::Status AnswerPeer(const cluster::PeerRequest& request, const CancelCheck& check,
                          const PeerSink& send);
  void ReportAndTrim(const std::stop_token& stop);

  // In order of construction.
  std::unique_ptr<NatsLink> link_;
  std::unique_ptr<Streams> streams_;
  std::unique_ptr<Roster> roster_;
  CutRetention retention_;
  std::unique_ptr<Engine> engine_;
  std::unique_ptr<EntryReader> entries_;
  std::unique_ptr<Follower> follower_;
  std::unique_ptr<Peers> peers_;
  std::unique_ptr<ChangeBell> bell_;
  std::unique_ptr<SharedLog> log_;
  std::unique_ptr<Ingester> ingester_;
  std::unique_ptr<PeerListener> listener_;
  std::jthread reporter_;
  absl::Mutex viewing_mutex_;
  std::map<MapId, Viewing> viewing_ ABSL_GUARDED_BY(viewing_mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_NODE_H_
