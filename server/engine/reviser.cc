#include "server/engine/reviser.h"

#include "rvsm/limits.h"
#include "server/engine/logged_batch.h"
#include "server/store/read_record.h"
#include "server/store/tile_list.h"
#include "wire/arrays.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

// Past this many for a map, a revision waits for the earlier ones.
constexpr size_t kMaxPendingRebuilds = 256;

void AddRetracted(uint64_t batches, PointCounts points, store::IngestTotals& totals) {
  totals.set_retracted_batches(totals.retracted_batches() + batches);
  ToProto(points += FromProto(totals.retracted_points()), *totals.mutable_retracted_points());
}

}  // namespace

// What a revision will write, once all of it has been checked.
struct Reviser::Draft {
  void Touch(uint64_t position, const store::Placement& placement) {
    first_position = std::min(first_position, position);
    for (const TileKey& tile : UnpackTiles(placement.tiles())) tiles.insert(tile);
  }

  Store::Writes writes;
  uint64_t horizon = 0;
  uint64_t first_position = UINT64_MAX;
  absl::flat_hash_set<TileKey> tiles;
  RevisionCounts counts;
  uint64_t retracted_batches = 0;
  PointCounts retracted_points;
};

absl::StatusOr<RevisionCounts> Reviser::Correct(Map& map, const Correction& correction,
                                                const Check& check) {
  return Revise(map, check,
                [&](Draft& draft) { return DraftCorrection(map, correction, check, draft); });
}

absl::StatusOr<RevisionCounts> Reviser::Retract(Map& map, const Retraction& retraction,
                                                const Check& check) {
  return Revise(map, check,
                [&](Draft& draft) { return DraftRetraction(map, retraction, check, draft); });
}

absl::StatusOr<RevisionCounts> Reviser::Revise(Map& map, const Check& check,
                                               const Compose& compose) {
  // If those are failing, this one may be what lets them succeed.
  if (state_.rebuilds.JobsOf(map.id).size() >= kMaxPendingRebuilds)
    state_.rebuilds.Wait(map.id, check).IgnoreError();
  absl::MutexLock lock(&map.revise_mutex);
  RVSM_RETURN_IF_ERROR(check());
  RebuildQueue::Hold hold(state_.rebuilds);
  Draft draft{Store::Writes(*state_.store)};
  {
    const absl::MutexLock paused = checkpointer_.Pause();  // One under way has not seen the hold.
    draft.horizon = state_.retention.horizon();
  }
  RVSM_RETURN_IF_ERROR(compose(draft));
  if (draft.first_position == UINT64_MAX) return draft.counts;
  const std::vector<uint64_t> starts = state_.retention.Starts();
  const uint64_t segment_start = *std::prev(std::ranges::upper_bound(starts, draft.first_position));
  hold.Narrow(segment_start);
  // After a checkpoint the revised batches are behind it, so a restart replays none of them.
  RVSM_RETURN_IF_ERROR(checkpointer_.SaveThen([&] { return Commit(map, segment_start, draft); }));
  return draft.counts;
}

absl::Status Reviser::DraftCorrection(const Map& map, const Correction& correction,
                                      const Check& check, Draft& draft) const {
  std::vector<std::pair<uint64_t, const PoseCorrection*>> wanted;
  for (const PoseCorrection& pose : correction.poses) {
    RVSM_ASSIGN_OR_RETURN(const auto receipt,
                          state_.log.FindReceipt(map.id, correction.source, pose.id));
    if (receipt && receipt->retracted()) {
      ++draft.counts.unchanged;
    } else if (receipt && receipt->log_position() >= draft.horizon) {
      wanted.emplace_back(receipt->log_position(), &pose);
    } else if (correction.partial) {
      ++draft.counts.skipped;
    } else {
      const std::string which = absl::StrCat("batch ", pose.id, " of source ", correction.source);
      return receipt ? LeftTheLog(which + " has") : absl::NotFoundError("the map has no " + which);
    }
  }
  for (const auto& [position, pose] : wanted) {
    RVSM_RETURN_IF_ERROR(check());
    RVSM_ASSIGN_OR_RETURN(const store::Placement old, state_.log.PlacementAt(position));
    RVSM_ASSIGN_OR_RETURN(const Eigen::Isometry3d old_pose, UnpackPose(old.map_from_sensor()));
    const bool superseded = correction.revision != 0 && correction.revision < old.revision();
    const bool moves = !superseded && old_pose.affine() != pose->map_from_sensor.affine();
    ++(moves ? draft.counts.changed : draft.counts.unchanged);
    if (!moves && correction.revision <= old.revision()) continue;
    store::Placement placement = old;
    draft.first_position = std::min(draft.first_position, position);
    if (moves) {
      RVSM_ASSIGN_OR_RETURN(const v1::Batch message, state_.log.Read(position));
      const absl::StatusOr<BatchEvidence> evidence =
          BinLoggedBatch(map, message, pose->map_from_sensor);
      RVSM_RETURN_IF_ERROR(Within(evidence.status(), "batch ", pose->id));
      placement = PlacementOf(map, pose->map_from_sensor, *evidence);
      draft.Touch(position, old);
      draft.Touch(position, placement);
    }
    placement.set_revision(std::max(old.revision(), correction.revision));
    draft.writes.Put(Table::kPlacements, LogKey(position), placement.SerializeAsString());
  }
  return absl::OkStatus();
}

absl::Status Reviser::DraftRetraction(const Map& map, const Retraction& retraction,
                                      const Check& check, Draft& draft) const {
  int64_t last_settled_ns = INT64_MIN;
  RVSM_RETURN_IF_ERROR(state_.log.ForEachReceipt(
      map.id, retraction.source, [&](std::string_view source, uint64_t id, store::Receipt receipt) {
        RVSM_RETURN_IF_ERROR(check());
        if (!retraction.times.Contains(receipt.time_ns())) return absl::OkStatus();
        if (receipt.retracted()) {
          ++draft.counts.unchanged;
        } else if (receipt.log_position() < draft.horizon) {
          ++draft.counts.skipped;
          last_settled_ns = std::max(last_settled_ns, receipt.time_ns());
        } else {
          if (++draft.counts.changed > kMaxRetractions)
            return Invalid("the range holds more than ", kMaxRetractions,
                           " batches; retract it in parts");
          RVSM_ASSIGN_OR_RETURN(const store::Placement placement,
                                state_.log.PlacementAt(receipt.log_position()));
          draft.Touch(receipt.log_position(), placement);
          ++draft.retracted_batches;
          draft.retracted_points += FromProto(receipt.points());
          receipt.set_retracted(true);
          draft.writes.Put(Table::kReceipts, ReceiptKey(map.id, source, id),
                           receipt.SerializeAsString());
          draft.writes.Delete(Table::kPlacements, LogKey(receipt.log_position()));
        }
        return absl::OkStatus();
      }));
  if (draft.counts.skipped == 0 || retraction.partial) return absl::OkStatus();
  return LeftTheLog(absl::StrCat(draft.counts.skipped, " of the batches, the latest with time ",
                                 last_settled_ns, " ns, have"));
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
  absl::MutexLock lock(&map.totals_mutex);
  AddRetracted(draft.retracted_batches, draft.retracted_points, map.ingest_totals);
  return absl::OkStatus();
}

absl::Status Reviser::LeftTheLog(const std::string& which) const {
  const RetentionPolicy& policy = state_.retention.policy();
  return absl::FailedPreconditionError(
      absl::StrCat(which, " left the log, which keeps batches for ",
                   absl::FormatDuration(policy.period), " within ", policy.bytes >> 20,
                   " MiB; nothing was changed. Ask for a partial revision to change the rest"));
}

absl::Status Reviser::List(const Map& map, const std::string& source, const TimeRange& times,
                           const Check& check,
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
        if (!receipt.retracted() && receipt.log_position() < state_.retention.horizon()) {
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
