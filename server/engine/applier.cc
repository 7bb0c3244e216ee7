#include "server/engine/applier.h"

#include "absl/time/clock.h"
#include "core/binning/clocks.h"
#include "server/store/tile_list.h"
#include "server/tables/logged_batch.h"
#include "wire/arrays.h"

namespace rvsm {

absl::StatusOr<BatchEvidence> Applier::Prepare(const Map& map, const Batch& batch,
                                               size_t class_count) {
  const TrainingQueue::BatchAtWork at_work(links_.training);
  RVSM_ASSIGN_OR_RETURN(BatchEvidence evidence, BinHeld(map, links_.held, batch, class_count));
  for (const TileDelta& delta : evidence.tiles)
    RVSM_RETURN_IF_ERROR(state_.EvidenceOf({map.id, delta.key}).status());
  return evidence;
}

Applier::ShardCounts Applier::CountOutrankedByShard(const Map& map, const BatchEvidence& evidence) {
  ShardCounts counts;
  for (const TileDelta& delta : evidence.tiles) {
    const TileAddress address{map.id, delta.key};
    if (!links_.held.Owns(address)) continue;
    const uint64_t count =
        CountOutranked(state_.EvidenceOf(address).value_or(nullptr), delta, evidence.time_ns);
    if (count > 0) counts[links_.held.sharding.ShardOf(address)] += count;
  }
  return counts;
}

absl::Status Applier::AddBatch(Map& map, const store::BatchEntry& entry, const v1::Batch* message,
                               const BatchEvidence& evidence, std::optional<uint64_t> position) {
  const TrainingQueue::BatchAtWork at_work(links_.training);
  BatchTable::Position at{position.value_or(0)};
  const std::string value = message != nullptr ? BatchTable::ValueOf(map.id, *message) : "";
  const auto take_position = [&] {
    if (!position) at = links_.batches.Reserve(value);
    return at.at;
  };
  RVSM_RETURN_IF_ERROR(state_.AddBatch(map, evidence, take_position, [&] {
    return links_.batches.Add(entry, value, PackTiles(evidence.tiles, &TileDelta::key), at);
  }));
  if (entry.has_sensor_origin())
    links_.changes.activity().NoteSource(
        map.id, entry.source(), FromProto(entry.sensor_origin()),
        std::min(entry.receipt().time_ns(), absl::GetCurrentTimeNanos()));
  return absl::OkStatus();
}

absl::Status Applier::RunCommand(const store::Entry& entry, const FetchBatch& fetch,
                                 const CancelCheck& check, LogHold hold) {
  if (entry.has_create_map() || entry.has_create_sized_map()) {
    const store::MapEntry& map =
        entry.has_create_map() ? entry.create_map() : entry.create_sized_map();
    const MapSpec spec = FromProto(map.spec());
    RVSM_RETURN_IF_ERROR(ValidateMapSpec(spec));
    return links_.catalog.Insert(map.id(), &spec, map.amendments());
  }
  if (entry.has_amendment()) {
    const std::shared_ptr<Map> map = links_.catalog.Find(entry.amendment().map());
    if (!map) return absl::OkStatus();
    RVSM_RETURN_IF_ERROR(links_.catalog.Amend(*map, entry.amendment()));
    links_.changes.WakeAll(map->id);
    return absl::OkStatus();
  }
  if (!entry.has_delete_map() && !entry.has_revision())
    return absl::InternalError("an entry of the log is of no known kind");
  const auto map =
      links_.catalog.Find(entry.has_revision() ? entry.revision().map() : entry.delete_map());
  if (!map) return absl::OkStatus();
  if (entry.has_delete_map()) return state_.DeleteMap(*map);
  if (!hold) hold = state_.HoldLog();
  return RecordRevision(state_, links_, *map, entry.revision(), fetch, hold, check);
}

// If those are failing, the next may be what lets them succeed.
void Applier::WaitForEarlierRevisions(MapId map, const CancelCheck& check) {
  if (links_.rebuilds.JobsOf(map).size() >= 256) links_.rebuilds.Wait(map, check).IgnoreError();
}

absl::Status Applier::ReplayStoredBatches() {
  return links_.batches.Replay(links_.batches.end(), [this](MapId id, const v1::Batch& message) {
    const std::shared_ptr<Map> map = links_.catalog.Find(id);
    if (!map) return absl::OkStatus();
    BatchArrays arrays;
    RVSM_ASSIGN_OR_RETURN(const Batch batch, FromProto(message, arrays));
    RVSM_ASSIGN_OR_RETURN(const BatchEvidence evidence,
                          BinHeld(*map, links_.held, batch, message.class_count()));
    RVSM_RETURN_IF_ERROR(state_.AddBatch(
        *map, evidence, [this] { return links_.batches.end() - 1; }, absl::OkStatus));
    return state_.MakeRoom();
  });
}

absl::Status Applier::RestoreReceipts(
    const std::vector<std::pair<std::string, store::Receipt>>& by_key) {
  Store::Writes writes(links_.store);
  for (const auto& [key, receipt] : by_key) {
    const std::shared_ptr<Map> map = links_.catalog.Find(ParseMapPrefix(key));
    if (!map) return absl::InternalError("a snapshot has a receipt before its map");
    writes.Put(Table::kReceipts, key, receipt.SerializeAsString());
    MutexLock lock(map->totals_mutex);
    AddReceipt(receipt, map->ingest_totals);
  }
  return links_.store.Write(writes, Durability::kSurvivesCrash);
}

absl::Status Applier::RestoreTile(const TileAddress& address, const SharedEvidence& evidence) {
  const std::shared_ptr<Map> map = links_.catalog.Find(address.map);
  if (!map) return absl::OkStatus();
  return state_.ReplaceTiles(*map,
                             [&] {
                               return State::Replacement{{{address.tile, evidence}}};
                             })
      .status();
}

}  // namespace rvsm
