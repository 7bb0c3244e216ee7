// The tiles of a cluster's map: this node's from its store, and the others from their replicas.
#ifndef RVSM_SERVER_CLUSTER_SHARDED_TILES_H_
#define RVSM_SERVER_CLUSTER_SHARDED_TILES_H_

#include "server/cluster/log/follower.h"
#include "server/cluster/peers/change_poll.h"
#include "server/engine/engine.h"

namespace rvsm {

// Queries run here, on tiles fetched a block at a time, so borders between shards leave no mark on
// an answer. Its arguments must outlive it.
class ShardedTiles final : public TileReader {
 public:
  ShardedTiles(Engine& engine, const Peers& peers, Follower& follower, const Map& map,
               const CancelCheck& check);

  absl::Status Expect(std::span<const Eigen::Vector3d> points, const Fields& fields) override;
  absl::StatusOr<Model> ModelOf(const TileKey& tile) override;
  absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(const TileKey& tile) override;
  absl::StatusOr<SharedEvidence> EvidenceOf(const TileKey& tile) override;
  absl::StatusOr<std::vector<TileKey>> WithPoints(const TileRange& range) override;
  void Watch(const TileRange& range) override { watched_ = range; }
  absl::StatusOr<std::vector<TileKey>> TakeChanges() override;
  TrainingQueue::Backlog WatchedBacklog() const override { return backlog_; }

 private:
  using Kind = cluster::PeerRequest::Kind;

  // It lasts until the next call.
  absl::StatusOr<const cluster::PeerReply::Tile*> Fetch(Kind kind, const TileKey& tile);
  absl::Status Keep(Kind kind,
                    const google::protobuf::RepeatedPtrField<cluster::PeerReply::Tile>& tiles);
  void DropFetched();

  const HeldShards& held_;
  Follower& follower_;
  const Map& map_;
  const CancelCheck check_;
  const std::unique_ptr<TileReader> own_;
  Replicas replicas_;
  absl::flat_hash_set<std::pair<Kind, TileKey>> blocks_;
  absl::flat_hash_map<std::pair<Kind, TileKey>, cluster::PeerReply::Tile> fetched_;
  size_t fetched_bytes_ = 0;

  ChangePoll poll_;
  TileRange watched_, polled_ = {.low = {1, 1, 1}, .high = {}};
  absl::Time polled_at_ = absl::InfinitePast();
  TrainingQueue::Backlog backlog_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_SHARDED_TILES_H_
