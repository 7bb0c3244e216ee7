#include "server/revisions/record_revision.h"

#include "server/store/read_record.h"
#include "server/store/tile_list.h"
#include "server/tables/logged_batch.h"

namespace rvsm {
namespace {

// What a revision will write, once all of it has been checked.
struct Draft {
  absl::Status Add(const store::Revision& revision, const store::Revision::Change& change) {
    RVSM_ASSIGN_OR_RETURN(auto receipt,
                          links.batches.FindReceipt(map.id, revision.source(), change.id()));
    // A cluster's node may have the change already: from before a restart, or in a snapshot.
    if (!receipt || receipt->retracted() || receipt->log_position() < revisable_from)
      return absl::OkStatus();
    const uint64_t position = receipt->log_position();
    first_position = std::min(first_position, position);
    RVSM_ASSIGN_OR_RETURN(store::Placement placement, links.batches.PlacementAt(position));
    if (revision.retracts()) {
      Touch(placement);
      ++retracted_batches;
      retracted_points += FromProto(receipt->points());
      receipt->set_retracted(true);
      writes.Put(Table::kReceipts, ReceiptKey(map.id, revision.source(), change.id()),
                 receipt->SerializeAsString());
      writes.Delete(Table::kPlacements, LogKey(position));
      return absl::OkStatus();
    }
    if (!change.map_from_sensor().empty())
      RVSM_RETURN_IF_ERROR(Within(Move(change, position, placement), "batch ", change.id()));
    placement.set_revision(std::max(placement.revision(), revision.number()));
    writes.Put(Table::kPlacements, LogKey(position), placement.SerializeAsString());
    return absl::OkStatus();
  }

  absl::Status Move(const store::Revision::Change& change, uint64_t position,
                    store::Placement& placement) {
    Touch(placement);
    placement.clear_tiles();
    *placement.mutable_map_from_sensor() = change.map_from_sensor();
    if (!links.held.Meets(change.shards())) return absl::OkStatus();
    RVSM_ASSIGN_OR_RETURN(const v1::Batch message, placement.elsewhere()
                                                       ? fetch(placement.parts())
                                                       : links.batches.Read(position));
    if (placement.elsewhere())
      writes.Put(Table::kLog, LogKey(position), BatchTable::ValueOf(map.id, message));
    placement.set_elsewhere(false);
    WorkMemory::Claim memory(links.memory);
    RVSM_RETURN_IF_ERROR(ClaimIfLarge(map, message, memory, check));
    BatchArrays arrays;
    RVSM_ASSIGN_OR_RETURN(const Batch batch, MovedBatch(message, change.map_from_sensor(), arrays));
    RVSM_ASSIGN_OR_RETURN(const BatchEvidence evidence,
                          BinHeld(map, links.held, batch, message.class_count()));
    *placement.mutable_tiles() = PackTiles(evidence.tiles, &TileDelta::key);
    Touch(placement);
    return absl::OkStatus();
  }

  void Touch(const store::Placement& placement) {
    for (const TileKey& tile : UnpackTiles(placement.tiles())) tiles.insert(tile);
  }

  absl::Status Commit(uint64_t segment_start) {
    if (map.deleted) return MapNotFound(map.spec.name);
    const std::string totals_key = kIngestTotalsPrefix + MapPrefix(map.id);
    RVSM_ASSIGN_OR_RETURN(auto totals,
                          ReadRecord<store::IngestTotals>(links.store, Table::kMeta, totals_key));
    AddRetracted(retracted_batches, retracted_points, totals);
    writes.Put(Table::kMeta, totals_key, totals.SerializeAsString());
    RVSM_RETURN_IF_ERROR(links.rebuilds.Add(
        {map.id, segment_start, std::move(tiles), /*recovered=*/false, first_position}, writes));
    MutexLock lock(map.totals_mutex);
    AddRetracted(retracted_batches, retracted_points, map.ingest_totals);
    return absl::OkStatus();
  }

  const State::Links& links;
  Map& map;
  const FetchBatch& fetch;
  const CancelCheck& check;
  const uint64_t revisable_from;
  Store::Writes writes{links.store};
  uint64_t first_position = UINT64_MAX;
  absl::flat_hash_set<TileKey> tiles;
  uint64_t retracted_batches = 0;
  PointCounts retracted_points;
};

}  // namespace

absl::Status RecordRevision(State& state, const State::Links& links, Map& map,
                            const store::Revision& revision, const FetchBatch& fetch,
                            const LogHold& hold, const CancelCheck& check) {
  Draft draft{links, map, fetch, check, state.revisable_from()};
  for (const store::Revision::Change& change : revision.changes()) {
    RVSM_RETURN_IF_ERROR(check());
    RVSM_RETURN_IF_ERROR(draft.Add(revision, change));
  }
  if (draft.first_position == UINT64_MAX) return absl::OkStatus();
  const std::vector<uint64_t> starts = state.SegmentStarts();
  const uint64_t segment_start = *std::prev(std::ranges::upper_bound(starts, draft.first_position));
  *hold = segment_start;
  // After a checkpoint the revised batches are behind it, so a restart replays none of them.
  return state.Checkpoint([&] { return draft.Commit(segment_start); });
}

}  // namespace rvsm
