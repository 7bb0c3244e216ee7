#include "server/revisions/revision_writer.h"

#include "server/revisions/logged_batch.h"
#include "server/store/read_record.h"
#include "server/store/tile_list.h"
#include "wire/arrays.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

// Past this many for a map, a revision waits for the earlier ones.
constexpr size_t kMaxPendingRebuilds = 256;

}  // namespace

// What a revision will write, once all of it has been checked.
struct Reviser::Draft {
  void Touch(const store::Placement& placement) {
    for (const TileKey& tile : UnpackTiles(placement.tiles())) tiles.insert(tile);
  }

  Store::Writes writes;
  const Fetch& fetch;
  uint64_t horizon = 0;
  uint64_t first_position = UINT64_MAX;
  absl::flat_hash_set<TileKey> tiles;
  uint64_t retracted_batches = 0;
  PointCounts retracted_points;
};

absl::StatusOr<RevisionCounts> Reviser::Correct(Map& map, const Correction& correction,
                                                const CancelCheck& check) {
  return Revise(
      map, [&](uint64_t horizon) { return PlanRevision(state_, map, correction, horizon, check); },
      {}, check);
}

absl::StatusOr<RevisionCounts> Reviser::Retract(Map& map, const Retraction& retraction,
                                                const CancelCheck& check) {
  return Revise(
      map, [&](uint64_t horizon) { return PlanRevision(state_, map, retraction, horizon, check); },
      {}, check);
}

absl::Status Reviser::Follow(Map& map, const store::Revision& revision, const Fetch& fetch,
                             const CancelCheck& check) {
  return Revise(
             map,
             [&](uint64_t) {
               return RevisionPlan{{}, revision};
             },
             fetch, check)
      .status();
}

absl::StatusOr<RevisionCounts> Reviser::Revise(Map& map, const Planner& planner, const Fetch& fetch,
                                               const CancelCheck& check) {
  // If those are failing, this one may be what lets them succeed.
  if (state_.rebuilds.JobsOf(map.id).size() >= kMaxPendingRebuilds)
    state_.rebuilds.Wait(map.id, check).IgnoreError();
  MutexLock lock(map.revise_mutex);
  RVSM_RETURN_IF_ERROR(check());
  RebuildQueue::Hold hold(state_.rebuilds);
  Draft draft{Store::Writes(*state_.store), fetch};
  {
    const absl::MutexLock paused = checkpointer_.Pause();  // One under way has not seen the hold.
    draft.horizon = state_.retention.revisable_from();
  }
  RVSM_ASSIGN_OR_RETURN(const RevisionPlan plan, planner(draft.horizon));
  for (const store::Revision::Change& change : plan.revision.changes()) {
    RVSM_RETURN_IF_ERROR(check());
    RVSM_RETURN_IF_ERROR(DraftChange(map, plan.revision, change, draft));
  }
  if (draft.first_position == UINT64_MAX) return plan.counts;
  const std::vector<uint64_t> starts = state_.retention.Starts();
  const uint64_t segment_start = *std::prev(std::ranges::upper_bound(starts, draft.first_position));
  hold.Narrow(segment_start);
  // After a checkpoint the revised batches are behind it, so a restart replays none of them.
  RVSM_RETURN_IF_ERROR(checkpointer_.SaveThen([&] { return Commit(map, segment_start, draft); }));
  return plan.counts;
}

absl::Status Reviser::DraftChange(const Map& map, const store::Revision& revision,
                                  const store::Revision::Change& change, Draft& draft) const {
  RVSM_ASSIGN_OR_RETURN(auto receipt,
                        state_.log.FindReceipt(map.id, revision.source(), change.id()));
  // A node may have the change already: from before a restart, or in a snapshot.
  if (!receipt || receipt->retracted() || receipt->log_position() < draft.horizon)
    return absl::OkStatus();
  const uint64_t position = receipt->log_position();
  draft.first_position = std::min(draft.first_position, position);
  RVSM_ASSIGN_OR_RETURN(store::Placement placement, state_.log.PlacementAt(position));
  if (revision.retracts()) {
    draft.Touch(placement);
    ++draft.retracted_batches;
    draft.retracted_points += FromProto(receipt->points());
    receipt->set_retracted(true);
    draft.writes.Put(Table::kReceipts, ReceiptKey(map.id, revision.source(), change.id()),
                     receipt->SerializeAsString());
    draft.writes.Delete(Table::kPlacements, LogKey(position));
    return absl::OkStatus();
  }
  if (!change.map_from_sensor().empty())
    RVSM_RETURN_IF_ERROR(
        Within(DraftMove(map, change, position, placement, draft), "batch ", change.id()));
  placement.set_revision(std::max(placement.revision(), revision.number()));
  draft.writes.Put(Table::kPlacements, LogKey(position), placement.SerializeAsString());
  return absl::OkStatus();
}

absl::Status Reviser::DraftMove(const Map& map, const store::Revision::Change& change,
                                uint64_t position, store::Placement& placement,
                                Draft& draft) const {
  draft.Touch(placement);
  placement.clear_tiles();
  *placement.mutable_map_from_sensor() = change.map_from_sensor();
  const HeldShards& held = state_.held;
  if (held.clustered && (UnpackShards(change.shards()) & held.shards).none())
    return absl::OkStatus();
  RVSM_ASSIGN_OR_RETURN(const v1::Batch message, placement.elsewhere()
                                                     ? draft.fetch(placement.parts())
                                                     : state_.log.Read(position));
  if (placement.elsewhere())
    draft.writes.Put(Table::kLog, LogKey(position), BatchTable::ValueOf(map.id, message));
  placement.set_elsewhere(false);
  RVSM_ASSIGN_OR_RETURN(const Eigen::Isometry3d pose, UnpackPose(change.map_from_sensor()));
  RVSM_ASSIGN_OR_RETURN(const BatchEvidence evidence, BinLoggedBatch(map, held, message, pose));
  *placement.mutable_tiles() = PackTiles(evidence.tiles, &TileDelta::key);
  draft.Touch(placement);
  return absl::OkStatus();
}

absl::Status Reviser::Commit(Map& map, uint64_t segment_start, Draft& draft) {
  if (map.deleted) return MapNotFound(map.spec.name);
  const std::string totals_key = kIngestTotalsPrefix + MapPrefix(map.id);
  RVSM_ASSIGN_OR_RETURN(auto totals,
                        ReadRecord<store::IngestTotals>(*state_.store, Table::kMeta, totals_key));
  AddRetracted(draft.retracted_batches, draft.retracted_points, totals);
  draft.writes.Put(Table::kMeta, totals_key, totals.SerializeAsString());
  RVSM_RETURN_IF_ERROR(
      state_.rebuilds.Add({map.id, segment_start, std::move(draft.tiles)}, draft.writes));
  MutexLock lock(map.totals_mutex);
  AddRetracted(draft.retracted_batches, draft.retracted_points, map.ingest_totals);
  return absl::OkStatus();
}

absl::Status Reviser::List(const Map& map, const std::string& source, const TimeRange& times,
                           const CancelCheck& check,
                           const std::function<absl::Status(const BatchInfo&)>& visit) const {
  return state_.log.ForEachReceipt(
      map.id, source, [&](std::string_view from, uint64_t id, const store::Receipt& receipt) {
        RVSM_RETURN_IF_ERROR(check());
        if (!times.Contains(receipt.time_ns())) return absl::OkStatus();
        BatchInfo info{std::string(from), id, receipt.time_ns(), BatchState::kRetracted,
                       FromProto(receipt.points())};
        // The batch may be retracted or trimmed after its receipt was read, so the placement
        // decides.
        RVSM_ASSIGN_OR_RETURN(const auto placement,
                              ReadRecord<store::Placement>(*state_.store, Table::kPlacements,
                                                           LogKey(receipt.log_position())));
        if (!receipt.retracted() && receipt.log_position() < state_.retention.revisable_from()) {
          info.state = BatchState::kSettled;
        } else if (const auto pose = UnpackPose(placement.map_from_sensor());
                   pose.ok() && !receipt.retracted()) {
          info.state = BatchState::kRevisable;
          info.map_from_sensor = *pose;
        }
        return visit(info);
      });
}

}  // namespace rvsm
