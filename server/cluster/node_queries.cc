// The part of Node that answers for all shards, by asking their replicas.
#include "server/cluster/node.h"
#include "server/cluster/sharded_tiles.h"
#include "wire/maps.h"

namespace rvsm {

absl::StatusOr<MapInfo> Node::Describe(const Map& map, const CancelCheck& check) {
  MapInfo info = engine_->Describe(map, ShardSet());
  info.staleness_s = 0;
  Replicas replicas(*peers_);
  replicas.StartRound(follower_->applied());
  RVSM_ASSIGN_OR_RETURN(
      const ShardSet down,
      replicas.AskSome(peers_->log.sharding().All(),
                       RequestFor(cluster::PeerRequest::KIND_DESCRIBE, map.id), check,
                       [&info](const auto&, const auto&, const auto& replies) {
                         for (const cluster::PeerReply& reply : replies) {
                           const MapInfo part = FromProto(reply.info());
                           info.tiles += part.tiles;
                           info.pending_tiles += part.pending_tiles;
                           info.staleness_s = std::max(info.staleness_s, part.staleness_s);
                           info.relevance_vectors += part.relevance_vectors;
                           info.model_bytes += part.model_bytes;
                           info.bounds.extend(part.bounds);
                         }
                         return absl::OkStatus();
                       }));
  for (const char shard : PackShards(down))
    info.unavailable_shards.push_back(static_cast<uint8_t>(shard));
  return info;
}

// Every replica is asked, since a later query may go to any.
absl::Status Node::WaitUntilTrained(const Map& map, const CancelCheck& check) {
  cluster::PeerRequest request = RequestFor(cluster::PeerRequest::KIND_TRAIN, map.id);
  request.set_after(follower_->applied());
  request.set_patience_ms(UINT32_MAX);
  absl::Mutex mutex;  // The check is for one thread at a time.
  const CancelCheck shared_check = [&] {
    MutexLock lock(mutex);
    return check();
  };
  const std::vector<Member> members = peers_->roster.Members();
  std::vector<std::pair<const Member*, std::future<absl::Status>>> calls;
  for (const Member& member : members) {
    if (!member.state.serving() || member.shards.none()) continue;
    calls.emplace_back(&member, std::async(std::launch::async, [&] {
      return peers_->Call(member.state.id(), request, shared_check,
                          [](const auto&) { return absl::OkStatus(); });
    }));
  }
  ShardSet untrained = peers_->log.sharding().All();
  absl::Status failure;
  for (auto& [member, call] : calls) {
    const absl::Status status = call.get();
    if (status.ok()) untrained &= ~member->shards;
    if (!absl::IsUnavailable(status)) failure.Update(Within(status, "node ", member->state.name()));
  }
  RVSM_RETURN_IF_ERROR(check());
  RVSM_RETURN_IF_ERROR(failure);
  return Replicas(*peers_).Down(untrained);
}

std::unique_ptr<TileReader> Node::Read(const Map& map, const CancelCheck& check) {
  return std::make_unique<ShardedTiles>(*engine_, *peers_, *follower_, *bell_, map, check);
}

absl::StatusOr<Activity::Changes> Node::ChangesSince(const Map& map, int64_t stamp,
                                                     const CancelCheck& check) {
  MutexLock lock(viewing_mutex_);
  std::erase_if(viewing_,
                [this](const auto& entry) { return !engine_->catalog().Find(entry.first); });
  Viewing& viewing = viewing_.try_emplace(map.id, *peers_).first->second;
  viewing.replicas.StartRound(follower_->applied());
  RVSM_ASSIGN_OR_RETURN(
      const ChangePoll::Changes changes,
      viewing.poll.Next(viewing.replicas, peers_->log.sharding(), map.id, kEverywhere, check));
  if (changes.unlisted.any()) viewing.activity.Forget();
  viewing.activity.NoteChanges(map.id, changes.tiles);
  return viewing.activity.ChangesSince(map.id, stamp);
}

}  // namespace rvsm
