#include "server/revisions/revision_plan.h"

#include "rvsm/limits.h"
#include "wire/arrays.h"

namespace rvsm {
namespace {

absl::Status LeftTheLog(const RetentionPolicy& policy, const std::string& which) {
  return absl::FailedPreconditionError(
      absl::StrCat(which, " left the log, which keeps batches for ",
                   absl::FormatDuration(policy.period), " within ", policy.bytes >> 20,
                   " MiB; nothing was changed. Ask for a partial revision to change the rest"));
}

RevisionPlan EmptyPlan(MapId map, const std::string& source) {
  RevisionPlan plan;
  plan.revision.set_map(map);
  plan.revision.set_source(source);
  return plan;
}

}  // namespace

absl::StatusOr<RevisionPlan> PlanRevision(const LoggedBatches& batches,
                                          const Correction& correction, const CancelCheck& check) {
  RevisionPlan plan = EmptyPlan(batches.map, correction.source);
  plan.revision.set_number(correction.revision);
  for (const PoseCorrection& pose : correction.poses) {
    RVSM_RETURN_IF_ERROR(check());
    RVSM_ASSIGN_OR_RETURN(const auto receipt,
                          batches.table.FindReceipt(batches.map, correction.source, pose.id));
    if (receipt && receipt->retracted()) {
      ++plan.counts.unchanged;
      continue;
    }
    if (!receipt || receipt->log_position() < batches.revisable_from) {
      ++plan.counts.skipped;
      if (correction.partial) continue;
      const std::string which = absl::StrCat("batch ", pose.id, " of source ", correction.source);
      if (receipt) return LeftTheLog(batches.policy, which + " has");
      RVSM_ASSIGN_OR_RETURN(const auto old,
                            batches.table.FindForgotten(batches.map, correction.source));
      return old && pose.id >= old->first_id() && pose.id <= old->last_id()
                 ? LeftTheLog(batches.policy, which + " was never sent, or has")
                 : absl::NotFoundError("the map has no " + which);
    }
    RVSM_ASSIGN_OR_RETURN(const auto old, batches.table.PlacementAt(receipt->log_position()));
    RVSM_ASSIGN_OR_RETURN(const Eigen::Isometry3d old_pose, UnpackPose(old.map_from_sensor()));
    const bool superseded = correction.revision != 0 && correction.revision < old.revision();
    const bool moves = !superseded && old_pose.affine() != pose.map_from_sensor.affine();
    ++(moves ? plan.counts.changed : plan.counts.unchanged);
    if (!moves && correction.revision <= old.revision()) continue;
    store::Revision::Change& change = *plan.revision.add_changes();
    change.set_id(pose.id);
    if (moves) PackPose(pose.map_from_sensor, *change.mutable_map_from_sensor());
  }
  return plan;
}

absl::StatusOr<RevisionPlan> PlanRevision(const LoggedBatches& batches,
                                          const Retraction& retraction, const CancelCheck& check) {
  RevisionPlan plan = EmptyPlan(batches.map, retraction.source);
  plan.revision.set_retracts(true);
  int64_t last_settled_ns = INT64_MIN;
  RVSM_RETURN_IF_ERROR(batches.table.ForEachReceipt(
      batches.map, retraction.source,
      [&](std::string_view, uint64_t id, const store::Receipt& receipt) {
        RVSM_RETURN_IF_ERROR(check());
        if (!retraction.times.Contains(receipt.time_ns())) return absl::OkStatus();
        if (receipt.retracted()) {
          ++plan.counts.unchanged;
        } else if (receipt.log_position() < batches.revisable_from) {
          ++plan.counts.skipped;
          last_settled_ns = std::max(last_settled_ns, receipt.time_ns());
        } else if (++plan.counts.changed > kMaxRetractions) {
          return Invalid("the range holds more than ", kMaxRetractions,
                         " batches; retract it in parts");
        } else {
          plan.revision.add_changes()->set_id(id);
        }
        return absl::OkStatus();
      },
      [&](std::string_view, const store::Forgotten& old) {
        // Any of them may be in the range.
        const TimeRange& times = retraction.times;
        if (times.from_ns > old.last_time_ns() || times.to_ns < old.first_time_ns())
          return absl::OkStatus();
        plan.counts.skipped += old.totals().batches() - old.totals().retracted_batches();
        last_settled_ns = std::min(times.to_ns, old.last_time_ns());
        return absl::OkStatus();
      }));
  if (plan.counts.skipped == 0 || retraction.partial) return plan;
  return LeftTheLog(batches.policy,
                    absl::StrCat(plan.counts.skipped, " of the batches, the latest with time ",
                                 last_settled_ns, " ns, have"));
}

absl::Status ListBatches(const LoggedBatches& batches, const std::string& source,
                         const TimeRange& times, const CancelCheck& check,
                         const std::function<absl::Status(const BatchInfo&)>& visit) {
  const auto describe = [&](std::string_view from, uint64_t id, const store::Receipt& receipt) {
    RVSM_RETURN_IF_ERROR(check());
    if (!times.Contains(receipt.time_ns())) return absl::OkStatus();
    BatchInfo info{std::string(from), id, receipt.time_ns(), BatchState::kRetracted,
                   FromProto(receipt.points())};
    if (receipt.retracted()) return visit(info);
    if (receipt.log_position() < batches.revisable_from) {
      info.state = BatchState::kSettled;
      return visit(info);
    }
    RVSM_ASSIGN_OR_RETURN(const auto placement,
                          batches.table.FindPlacement(receipt.log_position()));
    if (placement) {
      info.state = BatchState::kRevisable;
      RVSM_ASSIGN_OR_RETURN(info.map_from_sensor, UnpackPose(placement->map_from_sensor()));
    } else {
      // It was retracted, or has left the log, since its receipt was read.
      RVSM_ASSIGN_OR_RETURN(const auto now, batches.table.FindReceipt(batches.map, from, id));
      if (now && !now->retracted()) info.state = BatchState::kSettled;
    }
    return visit(info);
  };
  return batches.table.ForEachReceipt(batches.map, source, describe);
}

}  // namespace rvsm
