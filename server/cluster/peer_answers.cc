// The part of Node that answers the other nodes.
#include "server/cluster/joining/snapshot.h"
#include "server/cluster/node.h"
#include "server/store/tile_list.h"
#include "wire/maps.h"
#include "wire/tile_encoding.h"

namespace rvsm {
namespace {

using cluster::PeerRequest;

constexpr uint64_t kMaxBlockTiles = 512;

using SentTiles = google::protobuf::RepeatedPtrField<cluster::PeerReply::Tile>;

absl::Status AddTile(TileReader& tiles, PeerRequest::Kind kind, uint32_t encoding,
                     const TileAddress& address, bool even_if_empty, SentTiles& sent) {
  cluster::PeerReply::Tile tile;
  if (kind == PeerRequest::KIND_SUBMAPS) {
    RVSM_ASSIGN_OR_RETURN(const TileReader::Model model, tiles.ModelOf(address.tile));
    if (model.submap) tile.set_submap(model.submap->encoded());
    if (model.waited_s) tile.set_waited_s(*model.waited_s);
  } else if (kind == PeerRequest::KIND_GRIDS) {
    RVSM_ASSIGN_OR_RETURN(const auto grid, tiles.GridOf(address.tile));
    if (grid) tile.set_grid(EncodeFor(encoding, *grid));
  } else {
    RVSM_ASSIGN_OR_RETURN(const SharedEvidence evidence, tiles.EvidenceOf(address.tile));
    // The floor between two rings, or a hole in it, may be all that a tile holds.
    if (evidence && (kind == PeerRequest::KIND_ANY_EVIDENCE || evidence->has_points() ||
                     (evidence->has_marks() && !ReadsOnlyFormat1(encoding))))
      tile.set_evidence(EncodeFor(encoding, *evidence));
  }
  if (!even_if_empty && tile.ByteSizeLong() == 0) return absl::OkStatus();
  tile.set_key(TileStoreKey(address));
  sent.Add(std::move(tile));
  return absl::OkStatus();
}

absl::Status AddBlock(TileReader& tiles, const PeerRequest& request, const TileRange& range,
                      cluster::PeerReply& reply) {
  const auto side = [](double low, double high) { return std::max(high - low + 1, 1.0); };
  if (side(range.low.x, range.high.x) * side(range.low.y, range.high.y) *
          side(range.low.z, range.high.z) >
      kMaxBlockTiles)
    return Invalid("a node asked for too large a block");
  absl::Status status;
  range.ForEach([&](const TileKey& tile) {
    status.Update(AddTile(tiles, request.kind(), request.tile_encoding(), {request.map(), tile},
                          false, *reply.mutable_tiles()));
  });
  return status;
}

absl::Status AnswerForMap(Engine& engine, const Map& map, const PeerRequest& request,
                          const CancelCheck& check, cluster::PeerReply& reply) {
  if (request.range_size() != 6) return Invalid("a node's request has no range");
  const TileRange range{{request.range(0), request.range(1), request.range(2)},
                        {request.range(3), request.range(4), request.range(5)}};
  const Sharding& sharding = engine.options().held.sharding;
  const ShardSet shards = UnpackShards(request.shards());
  const std::unique_ptr<TileReader> reader = engine.Read(map, check);
  TileReader& tiles = *reader;
  const auto list = [&](std::vector<TileKey> found) {
    std::erase_if(found, [&](const TileKey& tile) {
      return !range.Contains(tile) || !shards[sharding.ShardOf({map.id, tile})];
    });
    *reply.mutable_list() = PackTiles(found);
  };
  const auto add_listed = [&](PeerRequest::Kind kind, const store::TileList& listed,
                              SentTiles& sent) {
    for (const TileKey& tile : UnpackTiles(listed)) {
      if (shards[sharding.ShardOf({map.id, tile})])
        RVSM_RETURN_IF_ERROR(
            AddTile(tiles, kind, request.tile_encoding(), {map.id, tile}, true, sent));
    }
    return absl::OkStatus();
  };
  switch (request.kind()) {
    case PeerRequest::KIND_LISTED:
      RVSM_RETURN_IF_ERROR(
          add_listed(PeerRequest::KIND_SUBMAPS, request.submaps(), *reply.mutable_tiles()));
      return add_listed(PeerRequest::KIND_GRIDS, request.grids(), *reply.mutable_grids());
    case PeerRequest::KIND_SUBMAPS:
    case PeerRequest::KIND_GRIDS:
    case PeerRequest::KIND_EVIDENCE:
    case PeerRequest::KIND_ANY_EVIDENCE:
      return AddBlock(tiles, request, range, reply);
    case PeerRequest::KIND_SEARCH:
    case PeerRequest::KIND_ANY_SEARCH: {
      RVSM_ASSIGN_OR_RETURN(std::vector<TileKey> found, request.kind() == PeerRequest::KIND_SEARCH
                                                            ? tiles.WithPoints(range)
                                                            : tiles.WithEvidence(range));
      list(std::move(found));
      return absl::OkStatus();
    }
    case PeerRequest::KIND_CHANGES: {
      const TrainingQueue::Backlog backlog = engine.TrainingBacklog(map.id, shards);
      reply.mutable_info()->set_pending_tiles(backlog.tiles);
      reply.mutable_info()->set_staleness_s(backlog.staleness_s);
      Activity::ChangedTiles changed = engine.activity().TilesSince(map.id, request.stamp());
      reply.set_stamp(changed.stamp);
      reply.set_forgotten(!changed.tiles);
      if (changed.tiles) list(*std::move(changed.tiles));
      return absl::OkStatus();
    }
    case PeerRequest::KIND_DESCRIBE:
      ToProto(engine.Describe(map, shards), *reply.mutable_info());
      reply.mutable_info()->clear_spec();
      return absl::OkStatus();
    case PeerRequest::KIND_TRAIN:
      return engine.WaitUntilTrained(map, check);
    default:
      return absl::UnimplementedError("it is of an older rvsm");
  }
}

}  // namespace

absl::Status Node::AnswerPeer(const PeerRequest& request, const CancelCheck& check,
                              const PeerSink& send) {
  Engine& engine = *engine_;
  if ((UnpackShards(request.shards()) & ~engine.options().held.shards).any())
    return absl::UnavailableError("it does not hold the shard");
  RVSM_RETURN_IF_ERROR(
      follower_->Await(request.after(), absl::Milliseconds(request.patience_ms()), check));
  if (request.kind() == PeerRequest::KIND_RECORDS || request.kind() == PeerRequest::KIND_SNAPSHOT)
    return SendSnapshot(engine, *entries_, request, check, send);
  cluster::PeerReply reply;
  const std::shared_ptr<Map> map = engine.catalog().Find(request.map());
  if (request.kind() == PeerRequest::KIND_PACE) {
    if (map) RVSM_RETURN_IF_ERROR(map->pace.Wait(check));
    reply.set_outranked(entries_->OutrankedAt(request.after(), UnpackShards(request.shards())));
    RVSM_RETURN_IF_ERROR(WaitForRoom(engine.applier(), check));
    return reply.outranked() > 0 ? send(reply) : absl::OkStatus();
  }
  if (!map) return absl::NotFoundError("the map was deleted");
  RVSM_RETURN_IF_ERROR(AnswerForMap(engine, *map, request, check, reply));
  // What was read of a map that went meanwhile would pass for empty space.
  return map->deleted ? absl::NotFoundError("the map was deleted") : send(reply);
}

}  // namespace rvsm
