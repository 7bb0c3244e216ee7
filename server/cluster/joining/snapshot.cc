#include "server/cluster/joining/snapshot.h"

#include <ranges>

#include "core/spec/quoted.h"
#include "server/log/ingester.h"
#include "server/process/log_event.h"
#include "wire/maps.h"
#include "wire/tile_encoding.h"

namespace rvsm {
namespace {

constexpr size_t kSnapshotReplyBytes = 512 << 10;
constexpr int kReceiptsPerReply = 4096, kTilesPerReply = 256;

// Such a node would take any map for one of format 1, and build it differently from the others.
absl::Status CheckAllMapsAreOfFormat1(Engine& engine) {
  for (const std::shared_ptr<Map>& map : engine.catalog().List()) {
    if (map->spec.scaled_by_tile && map->definition()->amendments == 0) continue;
    return absl::FailedPreconditionError(
        "map " + Quoted(map->spec.name) +
        " was created or amended by a newer rvsm; upgrade the joining node");
  }
  return absl::OkStatus();
}

absl::Status SendTiles(Engine& engine, uint64_t position, const ShardSet& shards, uint32_t encoding,
                       const CancelCheck& check, const PeerSink& send) {
  cluster::PeerReply reply;
  size_t bytes = 0;
  const auto add = [&](std::string_view key, std::string_view evidence) {
    cluster::PeerReply::Tile& tile = *reply.add_tiles();
    tile.set_key(std::string(key));
    if (ReadsOnlyFormat1(encoding)) {
      RVSM_ASSIGN_OR_RETURN(const SharedEvidence decoded, TileEvidence::Decode(evidence));
      if (decoded) tile.set_evidence(decoded->EncodeFormat1());
    } else {
      tile.set_evidence(std::string(evidence));
    }
    bytes += tile.evidence().size();
    if (bytes < kSnapshotReplyBytes && reply.tiles_size() < kTilesPerReply) return absl::OkStatus();
    bytes = 0;
    return send(std::exchange(reply, {}));
  };
  RVSM_RETURN_IF_ERROR(
      engine.ForEachTileAt(position, {engine.options().held.sharding, shards}, check, add));
  return send(reply);
}

absl::Status SendRecords(Engine& engine, uint64_t origin, uint64_t position, uint32_t encoding,
                         const CancelCheck& check, const PeerSink& send) {
  // The log from the cut on creates the maps with later ids.
  const MapId next_map = engine.catalog().next_id();
  std::vector<std::shared_ptr<Map>> maps = engine.catalog().List();
  std::erase_if(maps, [next_map](const auto& map) { return map->id >= next_map; });
  std::ranges::sort(maps, {}, [](const auto& map) { return map->id; });
  cluster::PeerReply reply;
  for (const std::shared_ptr<Map>& map : maps) {
    store::MapEntry& entry = *reply.add_maps();
    entry.set_id(map->id);
    ToProto(map->spec, *entry.mutable_spec());
    if (const SharedDefinition now = map->definition(); now->amendments > 0)
      *entry.mutable_amendments() = now->Amendments();
    const auto add = [&](std::string key, const store::Receipt& receipt) {
      cluster::PeerReply::Receipt& sent = *reply.add_receipts();
      sent.set_key(std::move(key));
      *sent.mutable_receipt() = receipt;
      return reply.receipts_size() < kReceiptsPerReply ? absl::OkStatus()
                                                       : send(std::exchange(reply, {}));
    };
    RVSM_RETURN_IF_ERROR(engine.batches().ForEachReceipt(
        map->id, "",
        [&](std::string_view source, uint64_t id, const store::Receipt& receipt) {
          return receipt.log_position() < position ? add(ReceiptKey(map->id, source, id), receipt)
                                                   : check();
        },
        [&](std::string_view source, const store::Forgotten& forgotten) {
          // Such a node would count those batches again.
          if (ReadsOnlyFormat1(encoding))
            return absl::FailedPreconditionError(
                "this node has forgotten old receipts; upgrade the joining node");
          store::Receipt record;
          *record.mutable_forgotten() = forgotten;
          return add(ReceiptRange(map->id, source).first, record);
        }));
    RVSM_RETURN_IF_ERROR(send(std::exchange(reply, {})));
  }
  reply.set_next_map(next_map);
  reply.set_origin(origin);
  return send(reply);
}

absl::Status LoadRecords(Applier& applier, const cluster::PeerReply& reply) {
  for (const store::MapEntry& map : reply.maps()) {
    store::Entry entry;
    *(map.spec().has_voxel_size_m() ? entry.mutable_create_sized_map()
                                    : entry.mutable_create_map()) = map;
    RVSM_RETURN_IF_ERROR(applier.RunCommand(entry, {}, absl::OkStatus));
  }
  if (reply.next_map() != 0) RVSM_RETURN_IF_ERROR(applier.RestoreNextMapId(reply.next_map()));
  std::vector<std::pair<std::string, store::Receipt>> receipts;
  for (const cluster::PeerReply::Receipt& sent : reply.receipts())
    receipts.emplace_back(sent.key(), sent.receipt());
  return applier.RestoreReceipts(receipts);
}

absl::Status LoadTiles(Applier& applier, const cluster::PeerReply& reply,
                       const CancelCheck& check) {
  RVSM_RETURN_IF_ERROR(WaitForRoom(applier, check));
  for (const cluster::PeerReply::Tile& sent : reply.tiles()) {
    const std::optional<TileAddress> address = ParseTileStoreKey(sent.key());
    if (!address) return absl::InternalError("a node sent a damaged tile");
    RVSM_ASSIGN_OR_RETURN(const SharedEvidence evidence, TileEvidence::Decode(sent.evidence()));
    RVSM_RETURN_IF_ERROR(applier.RestoreTile(*address, evidence));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status SendSnapshot(Engine& engine, const EntryReader& entries,
                          const cluster::PeerRequest& request, const CancelCheck& check,
                          const PeerSink& send) {
  if (ReadsOnlyFormat1(request.tile_encoding()))
    RVSM_RETURN_IF_ERROR(CheckAllMapsAreOfFormat1(engine));
  const LogHold hold = engine.HoldLog();
  const uint64_t position = entries.PositionOf(request.settled());
  if (engine.revisable_from() != position)
    return absl::UnavailableError("it is at another cut of the log");
  return request.kind() == cluster::PeerRequest::KIND_RECORDS
             ? SendRecords(engine, entries.PositionOf(0), position, request.tile_encoding(), check,
                           send)
             : SendTiles(engine, position, UnpackShards(request.shards()), request.tile_encoding(),
                         check, send);
}

absl::Status LoadSnapshot(const Streams& log, const Roster& roster, Engine& engine,
                          store::Membership& membership, const CancelCheck& check) {
  std::vector<Member> donors = roster.Members();
  RVSM_ASSIGN_OR_RETURN(const Streams::Extent extent, log.ReadExtent());
  std::erase_if(donors, [&](const Member& member) {
    return !member.answers() || !extent.Continues(member.state.settled());
  });
  ShardSet missing = engine.options().held.shards, offered;
  for (const Member& donor : donors) {
    offered |= donor.shards;
    membership.set_settled(std::max(membership.settled(), donor.state.settled()));
  }
  if (membership.settled() == 0) return absl::UnavailableError("no node has a snapshot to give");
  if ((missing & ~offered).any())
    return absl::UnavailableError("no node has shards " + FormatShards(missing & ~offered) +
                                  " to give");

  cluster::PeerRequest request;
  request.set_settled(membership.settled());
  request.set_tile_encoding(kNewestTileEncoding);
  request.set_kind(cluster::PeerRequest::KIND_RECORDS);
  const Member& first = *std::ranges::max_element(
      donors, {}, [](const Member& donor) { return donor.state.settled(); });
  RVSM_RETURN_IF_ERROR(Within(CallPeer(log, first.state.id(), request, check,
                                       [&](const cluster::PeerReply& reply) {
                                         membership.set_origin(reply.origin());
                                         return LoadRecords(engine.applier(), reply);
                                       }),
                              "node ", first.state.name()));

  request.set_kind(cluster::PeerRequest::KIND_SNAPSHOT);
  absl::Status failure;
  for (const Member& donor : donors) {
    const ShardSet shards = missing & donor.shards;
    if (shards.none()) continue;
    LogEvent("copying a snapshot of shards " + FormatShards(shards) + " from node " +
             donor.state.name());
    request.set_shards(PackShards(shards));
    const absl::Status status = CallPeer(
        log, donor.state.id(), request, check,
        [&](const cluster::PeerReply& reply) { return LoadTiles(engine.applier(), reply, check); });
    if (status.ok()) missing &= ~shards;
    failure.Update(Within(status, "node ", donor.state.name()));
  }
  return missing.none() ? absl::OkStatus() : failure;
}

}  // namespace rvsm
