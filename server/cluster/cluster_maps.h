// The maps of a cluster, as one of its nodes gives them to callers.
#ifndef RVSM_SERVER_CLUSTER_CLUSTER_MAPS_H_
#define RVSM_SERVER_CLUSTER_CLUSTER_MAPS_H_

#include "server/cluster/log/batch_writer.h"
#include "server/cluster/log/command_writer.h"
#include "server/cluster/peers/change_poll.h"
#include "server/maps.h"

namespace rvsm {

// Its arguments must outlive it.
class ClusterMaps final : public Maps {
 public:
  ClusterMaps(Engine& engine, const Peers& peers, const Applier& applier, Follower& follower,
              size_t slots)
      : engine_(engine),
        peers_(peers),
        follower_(follower),
        batches_(engine.state(), peers, applier, follower, slots),
        commands_(engine.state(), peers.log, applier, follower) {}

  Engine& engine() override { return engine_; }
  absl::Status Sync(const CancelCheck& check) override { return follower_.Sync(check); }

  absl::StatusOr<std::shared_ptr<Map>> Create(const MapSpec& spec,
                                              const CancelCheck& check) override {
    return commands_.Create(spec, check);
  }
  absl::Status Delete(Map& map, const CancelCheck& check) override {
    return commands_.Delete(map, check);
  }
  absl::StatusOr<Ingester::Outcome> Ingest(Map& map, const v1::Batch& message,
                                           const CancelCheck& check) override {
    return batches_.Ingest(map, message, check);
  }
  absl::StatusOr<RevisionCounts> Correct(Map& map, const Correction& correction,
                                         const CancelCheck& check) override {
    return commands_.Correct(map, correction, check);
  }
  absl::StatusOr<RevisionCounts> Retract(Map& map, const Retraction& retraction,
                                         const CancelCheck& check) override {
    return commands_.Retract(map, retraction, check);
  }
  absl::StatusOr<MapInfo> Describe(const Map& map, const CancelCheck& check) override;
  absl::Status WaitUntilTrained(const Map& map, const CancelCheck& check) override;
  absl::Status Backup(const BackupSink& sink) override;

  std::unique_ptr<TileReader> Read(const Map& map, const CancelCheck& check) override;
  absl::StatusOr<Activity::Changes> ChangesSince(const Map& map, int64_t stamp,
                                                 const CancelCheck& check) override;
  size_t waiting_batches() const override { return batches_.waiting(); }

 private:
  // All viewers of a map share one.
  struct Viewing {
    explicit Viewing(const Peers& peers) : replicas(peers) {}
    Replicas replicas;
    ChangePoll poll;
    Activity activity;
  };

  Engine& engine_;
  const Peers& peers_;
  Follower& follower_;
  BatchWriter batches_;
  CommandWriter commands_;
  absl::Mutex viewing_mutex_;
  std::map<MapId, Viewing> viewing_ ABSL_GUARDED_BY(viewing_mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_CLUSTER_MAPS_H_
