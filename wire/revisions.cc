#include "wire/revisions.h"

#include "absl/container/flat_hash_set.h"
#include "core/binning/batch_checks.h"
#include "rvsm/limits.h"
#include "rvsm/map_spec.h"
#include "wire/arrays.h"
#include "wire/maps.h"

namespace rvsm {
namespace {

absl::Status ValidateCorrection(const Correction& correction) {
  RVSM_RETURN_IF_ERROR(ValidateName("source", correction.source));
  if (correction.poses.size() > kMaxCorrections)
    return Invalid(correction.poses.size(), " poses in one correction; the limit is ",
                   kMaxCorrections);
  absl::flat_hash_set<uint64_t> ids;
  for (const PoseCorrection& pose : correction.poses) {
    RVSM_RETURN_IF_ERROR(Within(ValidatePose(pose.map_from_sensor), "batch ", pose.id));
    if (!ids.insert(pose.id).second) return Invalid("batch ", pose.id, " is given two poses");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<TimeRange> FromProto(const v1::TimeRange& times) {
  TimeRange out;
  if (times.has_from_ns()) out.from_ns = times.from_ns();
  if (times.has_to_ns()) out.to_ns = times.to_ns();
  if (out.from_ns <= out.to_ns) return out;
  return Invalid("the time range ends (", out.to_ns, " ns) before it starts (", out.from_ns,
                 " ns)");
}

absl::StatusOr<Correction> FromProto(const v1::CorrectPosesRequest& request) {
  Correction out{request.source(), {}, request.revision(), request.partial()};
  for (const v1::PoseCorrection& pose : request.poses()) {
    const absl::StatusOr<Eigen::Isometry3d> matrix = UnpackPose(pose.map_from_sensor());
    RVSM_RETURN_IF_ERROR(Within(matrix.status(), "batch ", pose.id()));
    out.poses.push_back({pose.id(), *matrix});
  }
  RVSM_RETURN_IF_ERROR(ValidateCorrection(out));
  return out;
}

absl::StatusOr<Retraction> FromProto(const v1::RetractBatchesRequest& request) {
  RVSM_RETURN_IF_ERROR(ValidateName("source", request.source()));
  RVSM_ASSIGN_OR_RETURN(const TimeRange times, FromProto(request.times()));
  return Retraction{request.source(), times, request.partial()};
}

void ToProto(const TimeRange& times, v1::TimeRange& out) {
  out.set_from_ns(times.from_ns);
  out.set_to_ns(times.to_ns);
}

absl::Status ToProto(const Correction& correction, v1::CorrectPosesRequest& out) {
  RVSM_RETURN_IF_ERROR(ValidateCorrection(correction));
  out.set_source(correction.source);
  for (const PoseCorrection& pose : correction.poses) {
    v1::PoseCorrection& added = *out.add_poses();
    added.set_id(pose.id);
    PackPose(pose.map_from_sensor, *added.mutable_map_from_sensor());
  }
  out.set_revision(correction.revision);
  out.set_partial(correction.partial);
  return absl::OkStatus();
}

absl::Status ToProto(const Retraction& retraction, v1::RetractBatchesRequest& out) {
  out.set_source(retraction.source);
  ToProto(retraction.times, *out.mutable_times());
  out.set_partial(retraction.partial);
  return FromProto(out).status();
}

RevisionCounts FromProto(const v1::RevisionCounts& counts) {
  return {counts.changed(), counts.unchanged(), counts.skipped()};
}

void ToProto(const RevisionCounts& counts, v1::RevisionCounts& out) {
  out.set_changed(counts.changed);
  out.set_unchanged(counts.unchanged);
  out.set_skipped(counts.skipped);
}

BatchInfo FromProto(const v1::BatchInfo& info) {
  BatchInfo out{info.source(), info.id(), info.time_ns(), static_cast<BatchState>(info.state()),
                FromProto(info.points())};
  if (const auto pose = UnpackPose(info.map_from_sensor()); pose.ok()) out.map_from_sensor = *pose;
  return out;
}

void ToProto(const BatchInfo& info, v1::BatchInfo& out) {
  out.set_source(info.source);
  out.set_id(info.id);
  out.set_time_ns(info.time_ns);
  out.set_state(static_cast<v1::BatchInfo::State>(info.state));
  ToProto(info.points, *out.mutable_points());
  if (info.map_from_sensor) PackPose(*info.map_from_sensor, *out.mutable_map_from_sensor());
}

}  // namespace rvsm
