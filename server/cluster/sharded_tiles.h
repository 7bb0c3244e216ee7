// The tiles of a cluster's map: this node's from its store, and the others from their replicas.
#ifndef RVSM_SERVER_CLUSTER_SHARDED_TILES_H_
#define RVSM_SERVER_CLUSTER_SHARDED_TILES_H_

#include "server/cluster/change_bell.h"
#include "server/cluster/log/follower.h"
#include "server/cluster/peers/change_poll.h"
#include "server/engine/engine.h"

namespace rvsm {

// Queries run here, on tiles fetched a block at a time, so borders between shards leave no mark on
// an answer. Its arguments must outlive it.
class ShardedTiles final : public TileReader {
 public:
  ShardedTiles(Engine& engine, const Peers& peers, Follower& follower, ChangeBell& bell,
               const Map& map, const CancelCheck& check);

  absl::Status Expect(std::span<const Eigen::Vector3d> points, const Fields& fields) override;
  absl::StatusOr<Model> ModelOf(const TileKey& tile) override;
  absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(const TileKey& tile) override;
  absl::StatusOr<SharedEvidence> EvidenceOf(const TileKey& tile) override;
  absl::StatusOr<std::vector<TileKey>> WithPoints(const TileRange& range) override;
  absl::StatusOr<SharedEvidence> AnyEvidenceOf(const TileKey& tile) override;
  absl::StatusOr<std::vector<TileKey>> WithEvidence(const TileRange& range) override;
  SharedZones zones() const override { return own_->zones(); }
  absl::StatusOr<TileRange> Extent() override;
  void BorrowFrom(const QueryMemory& memory) override;
  void Watch(const TileRange& range) override;
  absl::StatusOr<std::vector<TileKey>> TakeChanges(absl::Duration patience) override;
  void Wake() override { rings_->Wake(); }
  TrainingQueue::Backlog WatchedBacklog() const override { return backlog_; }

 private:
  using Kind = cluster::PeerRequest::Kind;
  static constexpr size_t kLeastFetchedBytes = 2 << 20, kMostFetchedBytes = 16 << 20;

  // It lasts until the next call.
  absl::StatusOr<const cluster::PeerReply::Tile*> Fetch(Kind kind, const TileKey& tile);
  absl::Status Keep(Kind kind,
                    const google::protobuf::RepeatedPtrField<cluster::PeerReply::Tile>& tiles);
  void DropFetched();
  absl::StatusOr<SharedEvidence> FetchEvidence(Kind kind, const TileKey& tile);
  absl::StatusOr<std::vector<TileKey>> Search(Kind kind, const TileRange& range);

  const HeldShards& held_;
  Follower& follower_;
  ChangeBell& bell_;
  const Map& map_;
  const CancelCheck check_;
  const std::unique_ptr<TileReader> own_;
  Replicas replicas_;
  absl::flat_hash_set<std::pair<Kind, TileKey>> blocks_;
  absl::flat_hash_map<std::pair<Kind, TileKey>, cluster::PeerReply::Tile> fetched_;
  const QueryMemory any_memory_;
  KeptBytes kept_{any_memory_, kLeastFetchedBytes, kMostFetchedBytes};

  std::optional<ChangeFeed::Subscription> rings_;
  ChangePoll poll_;
  TileRange watched_, polled_ = {.low = {1, 1, 1}, .high = {}};
  absl::Time polled_at_ = absl::InfinitePast();
  TrainingQueue::Backlog backlog_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_SHARDED_TILES_H_
