#include "server/cluster/peers/change_poll.h"

#include "core/status_macros.h"
#include "server/store/tile_list.h"

namespace rvsm {

absl::StatusOr<ChangePoll::Changes> ChangePoll::Next(Replicas& replicas, const Sharding& sharding,
                                                     MapId map, const TileRange& range,
                                                     const CancelCheck& check) {
  Changes changes;
  // A node that is asked twice keeps its earlier stamp. After a failure none has one.
  std::map<std::string, int64_t> before = std::exchange(stamps_, {}), now;
  const auto receive = [&](const std::string& node, const ShardSet& shards,
                           std::span<const cluster::PeerReply> replies) {
    for (const cluster::PeerReply& reply : replies) {
      now.try_emplace(node, reply.stamp());
      if (reply.forgotten()) changes.unlisted |= shards;
      std::ranges::copy(UnpackTiles(reply.list()), std::back_inserter(changes.tiles));
      changes.backlog.tiles += reply.info().pending_tiles();
      changes.backlog.staleness_s =
          std::max(changes.backlog.staleness_s, reply.info().staleness_s());
    }
    return absl::OkStatus();
  };
  RVSM_ASSIGN_OR_RETURN(
      const ShardSet down,
      replicas.AskSome(sharding.ShardsAround(map, range),
                       RequestFor(cluster::PeerRequest::KIND_CHANGES, map, range), check, receive,
                       [&](const std::string& node, cluster::PeerRequest& request) {
                         request.set_stamp(before[node]);
                       }));
  RVSM_RETURN_IF_ERROR(replicas.Down(down));
  changes.unlisted |= replicas.TakeMoved();
  stamps_ = std::move(now);
  return changes;
}

}  // namespace rvsm
