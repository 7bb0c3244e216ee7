#include "server/cluster/joining/snapshot.h"

#include <ranges>

#include "server/process/log_event.h"
#include "server/revisions/tile_replay.h"
#include "server/tables/baselines.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

constexpr size_t kSnapshotReplyBytes = 512 << 10;
constexpr int kReceiptsPerReply = 4096, kTilesPerReply = 256;

// It is the tile's first image from the position on, or else what is stored. Checkpoints and
// rebuilds write the earlier of those before they change the later, so the later is read first.
absl::StatusOr<store::TileBaseline> ImageAt(const State& state, uint64_t position,
                                            const TileAddress& address) {
  RVSM_ASSIGN_OR_RETURN(store::TileBaseline image, StoredImage(*state.store, address));
  const std::vector<uint64_t> starts = state.retention.Starts();
  for (auto start = starts.rbegin(); start != starts.rend() && *start >= position; ++start) {
    RVSM_ASSIGN_OR_RETURN(const auto bytes,
                          state.store->Get(Table::kBaselines, BaselineKey(*start, address)));
    if (!bytes) continue;
    RVSM_ASSIGN_OR_RETURN(image, ParseRecord<store::TileBaseline>(*bytes));
  }
  return image;
}

absl::Status SendTiles(State& state, uint64_t position, const ShardSet& shards,
                       const CancelCheck& check, const PeerSink& send) {
  for (const std::shared_ptr<Map>& map : state.catalog.List())
    RVSM_RETURN_IF_ERROR(state.rebuilds.Wait(map->id, check));
  const HeldShards theirs{true, state.held.sharding, shards};
  cluster::PeerReply reply;
  size_t bytes = 0;
  RVSM_RETURN_IF_ERROR(
      state.store->Scan(Table::kSightings, "", "", [&](std::string_view key, std::string_view) {
        const std::optional<TileAddress> address = ParseTileStoreKey(key);
        if (!address) return absl::DataLossError("the store holds a damaged key");
        if (!theirs.Keeps(*address)) return check();
        RVSM_ASSIGN_OR_RETURN(store::TileBaseline image, ImageAt(state, position, *address));
        if (image.sightings().empty()) return check();
        bytes += image.ByteSizeLong();
        cluster::PeerReply::Tile& tile = *reply.add_tiles();
        tile.set_key(std::string(key));
        *tile.mutable_evidence() = std::move(image);
        if (bytes < kSnapshotReplyBytes && reply.tiles_size() < kTilesPerReply)
          return absl::OkStatus();
        bytes = 0;
        return send(std::exchange(reply, {}));
      }));
  return send(reply);
}

absl::Status SendRecords(State& state, uint64_t origin, uint64_t position, const CancelCheck& check,
                         const PeerSink& send) {
  // The log from the cut on creates the maps with later ids.
  const MapId next_map = state.catalog.next_id();
  std::vector<std::shared_ptr<Map>> maps = state.catalog.List();
  std::erase_if(maps, [next_map](const auto& map) { return map->id >= next_map; });
  std::ranges::sort(maps, {}, [](const auto& map) { return map->id; });
  cluster::PeerReply reply;
  for (const std::shared_ptr<Map>& map : maps) {
    cluster::MapEntry& entry = *reply.add_maps();
    entry.set_id(map->id);
    ToProto(map->spec, *entry.mutable_spec());
    RVSM_RETURN_IF_ERROR(state.log.ForEachReceipt(
        map->id, "", [&](std::string_view source, uint64_t id, const store::Receipt& receipt) {
          if (receipt.log_position() >= position) return check();
          cluster::PeerReply::Receipt& sent = *reply.add_receipts();
          sent.set_key(ReceiptKey(map->id, source, id));
          *sent.mutable_receipt() = receipt;
          return reply.receipts_size() < kReceiptsPerReply ? absl::OkStatus()
                                                           : send(std::exchange(reply, {}));
        }));
    RVSM_RETURN_IF_ERROR(send(std::exchange(reply, {})));
  }
  reply.set_next_map(next_map);
  reply.set_origin(origin);
  return send(reply);
}

absl::Status LoadRecords(State& state, const cluster::PeerReply& reply) {
  for (const cluster::MapEntry& entry : reply.maps()) {
    const MapSpec spec = FromProto(entry.spec());
    RVSM_RETURN_IF_ERROR(state.catalog.Insert(entry.id(), &spec));
  }
  if (reply.next_map() != 0) RVSM_RETURN_IF_ERROR(state.catalog.Insert(reply.next_map(), nullptr));
  Store::Writes writes(*state.store);
  for (const cluster::PeerReply::Receipt& sent : reply.receipts()) {
    const std::shared_ptr<Map> map = state.catalog.Find(ParseMapPrefix(sent.key()));
    if (!map) return absl::InternalError("a node sent a receipt before its map");
    writes.Put(Table::kReceipts, sent.key(), sent.receipt().SerializeAsString());
    const PointCounts points = FromProto(sent.receipt().points());
    MutexLock lock(map->totals_mutex);
    AddAccepted(1, points, map->ingest_totals);
    if (sent.receipt().retracted()) AddRetracted(1, points, map->ingest_totals);
  }
  return state.store->Write(writes, Durability::kSurvivesCrash);
}

absl::Status LoadTiles(Engine& engine, const cluster::PeerReply& reply, const CancelCheck& check) {
  State& state = engine.state();
  RVSM_RETURN_IF_ERROR(state.folder->CheckRoom());
  RVSM_RETURN_IF_ERROR(engine.checkpointer().MakeRoom());
  RVSM_RETURN_IF_ERROR(state.queue.WaitForRoom(check));
  for (const cluster::PeerReply::Tile& sent : reply.tiles()) {
    const std::optional<TileAddress> address = ParseTileStoreKey(sent.key());
    if (!address) return absl::InternalError("a node sent a damaged tile");
    const std::shared_ptr<Map> map = state.catalog.Find(address->map);
    if (!map) continue;
    RVSM_ASSIGN_OR_RETURN(const TileEvidence evidence, DecodeImage(sent.evidence()));
    state.sightings.Put(*address, evidence.sightings);
    if (!evidence.cells) continue;
    state.cells.Put(*address, evidence.cells);
    OutdateAround(state.queue, map->id, {&address->tile, 1});
    MutexLock lock(map->totals_mutex);
    map->ExtendBounds(BoxOf(address->tile));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status SendSnapshot(Engine& engine, const Applier& applier,
                          const cluster::PeerRequest& request, const CancelCheck& check,
                          const PeerSink& send) {
  State& state = engine.state();
  const RebuildQueue::Hold hold(state.rebuilds);
  const uint64_t position = applier.PositionOf(request.settled());
  {
    const absl::MutexLock paused =
        engine.checkpointer().Pause();  // One under way has not seen the hold.
    if (state.retention.revisable_from() != position)
      return absl::UnavailableError("it is at another cut of the log");
  }
  return request.kind() == cluster::PeerRequest::KIND_RECORDS
             ? SendRecords(state, applier.PositionOf(0), position, check, send)
             : SendTiles(state, position, UnpackShards(request.shards()), check, send);
}

absl::Status LoadSnapshot(const Streams& log, const Roster& roster, Engine& engine,
                          store::Membership& membership, const CancelCheck& check) {
  std::vector<Member> donors = roster.Members();
  RVSM_ASSIGN_OR_RETURN(const Streams::Extent extent, log.ReadExtent());
  std::erase_if(donors, [&](const Member& member) {
    return !member.answers() || !extent.Continues(member.state.settled());
  });
  ShardSet missing = engine.state().held.shards, offered;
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
  request.set_kind(cluster::PeerRequest::KIND_RECORDS);
  const Member& first = *std::ranges::max_element(
      donors, {}, [](const Member& donor) { return donor.state.settled(); });
  RVSM_RETURN_IF_ERROR(Within(CallPeer(log, first.state.id(), request, check,
                                       [&](const cluster::PeerReply& reply) {
                                         membership.set_origin(reply.origin());
                                         return LoadRecords(engine.state(), reply);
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
    const absl::Status status =
        CallPeer(log, donor.state.id(), request, check,
                 [&](const cluster::PeerReply& reply) { return LoadTiles(engine, reply, check); });
    if (status.ok()) missing &= ~shards;
    failure.Update(Within(status, "node ", donor.state.name()));
  }
  return missing.none() ? absl::OkStatus() : failure;
}

}  // namespace rvsm
