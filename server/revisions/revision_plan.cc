#include "server/revisions/revision_plan.h"

#include "rvsm/limits.h"
#include "wire/arrays.h"

namespace rvsm {
namespace {

absl::Status LeftTheLog(const State& state, const std::string& which) {
  const RetentionPolicy& policy = state.retention.policy();
  return absl::FailedPreconditionError(
      absl::StrCat(which, " left the log, which keeps batches for ",
                   absl::FormatDuration(policy.period), " within ", policy.bytes >> 20,
                   " MiB; nothing was changed. Ask for a partial revision to change the rest"));
}

RevisionPlan EmptyPlan(const Map& map, const std::string& source) {
  RevisionPlan plan;
  plan.revision.set_map(map.id);
  plan.revision.set_source(source);
  return plan;
}

}  // namespace

absl::StatusOr<RevisionPlan> PlanRevision(const State& state, const Map& map,
                                          const Correction& correction, uint64_t horizon,
                                          const CancelCheck& check) {
  RevisionPlan plan = EmptyPlan(map, correction.source);
  plan.revision.set_number(correction.revision);
  for (const PoseCorrection& pose : correction.poses) {
    RVSM_RETURN_IF_ERROR(check());
    RVSM_ASSIGN_OR_RETURN(const auto receipt,
                          state.log.FindReceipt(map.id, correction.source, pose.id));
    if (receipt && receipt->retracted()) {
      ++plan.counts.unchanged;
      continue;
    }
    if (!receipt || receipt->log_position() < horizon) {
      ++plan.counts.skipped;
      if (correction.partial) continue;
      const std::string which = absl::StrCat("batch ", pose.id, " of source ", correction.source);
      return receipt ? LeftTheLog(state, which + " has")
                     : absl::NotFoundError("the map has no " + which);
    }
    RVSM_ASSIGN_OR_RETURN(const auto old, state.log.PlacementAt(receipt->log_position()));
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

absl::StatusOr<RevisionPlan> PlanRevision(const State& state, const Map& map,
                                          const Retraction& retraction, uint64_t horizon,
                                          const CancelCheck& check) {
  RevisionPlan plan = EmptyPlan(map, retraction.source);
  plan.revision.set_retracts(true);
  int64_t last_settled_ns = INT64_MIN;
  RVSM_RETURN_IF_ERROR(state.log.ForEachReceipt(
      map.id, retraction.source, [&](std::string_view, uint64_t id, const store::Receipt& receipt) {
        RVSM_RETURN_IF_ERROR(check());
        if (!retraction.times.Contains(receipt.time_ns())) return absl::OkStatus();
        if (receipt.retracted()) {
          ++plan.counts.unchanged;
        } else if (receipt.log_position() < horizon) {
          ++plan.counts.skipped;
          last_settled_ns = std::max(last_settled_ns, receipt.time_ns());
        } else if (++plan.counts.changed > kMaxRetractions) {
          return Invalid("the range holds more than ", kMaxRetractions,
                         " batches; retract it in parts");
        } else {
          plan.revision.add_changes()->set_id(id);
        }
        return absl::OkStatus();
      }));
  if (plan.counts.skipped == 0 || retraction.partial) return plan;
  return LeftTheLog(state,
                    absl::StrCat(plan.counts.skipped, " of the batches, the latest with time ",
                                 last_settled_ns, " ns, have"));
}

}  // namespace rvsm
