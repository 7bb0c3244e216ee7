#include "wire/objects.h"

#include "wire/answers.h"
#include "wire/arrays.h"

namespace rvsm {

absl::StatusOr<ObjectQuery> FromProto(const v1::FindObjectsRequest& request) {
  ObjectQuery query{FromProto(request.box()), {}, request.gap_m(), request.min_cells()};
  for (const uint32_t index : request.classes()) {
    if (index >= kNoClass) return Invalid("there is no class ", index);
    query.classes.push_back(static_cast<uint8_t>(index));
  }
  return query;
}

void ToProto(const ObjectQuery& query, v1::FindObjectsRequest& out) {
  ToProto(query.box, *out.mutable_box());
  out.mutable_classes()->Assign(query.classes.begin(), query.classes.end());
  out.set_gap_m(query.gap_m), out.set_min_cells(query.min_cells);
}

Objects FromProto(const v1::FindObjectsResponse& response) {
  Objects found{.freshness = FromProto(response.freshness())};
  for (const v1::Object& one : response.objects()) {
    found.objects.push_back({static_cast<uint8_t>(one.class_index()), FromProto(one.center()),
                             FromProto(one.size()), one.yaw(), one.confidence(), one.last_seen_ns(),
                             one.cells()});
  }
  return found;
}

void ToProto(const Objects& found, v1::FindObjectsResponse& out) {
  for (const Object& one : found.objects) {
    v1::Object& added = *out.add_objects();
    added.set_class_index(one.class_index);
    ToProto(one.center, *added.mutable_center());
    ToProto(one.size, *added.mutable_size());
    added.set_yaw(one.yaw), added.set_confidence(one.confidence);
    added.set_last_seen_ns(one.last_seen_ns), added.set_cells(one.cells);
  }
  ToProto(found.freshness, *out.mutable_freshness());
}

absl::StatusOr<AlignQuery> FromProto(const v1::AlignRequest& request) {
  RVSM_ASSIGN_OR_RETURN(const auto points, Unpack<Eigen::Vector3d>(request.xyz(), "xyz"));
  AlignQuery query{{points.begin(), points.end()},
                   {request.classes().begin(), request.classes().end()}};
  RVSM_ASSIGN_OR_RETURN(query.guess, UnpackPose(request.guess(), "guess"));
  return query;
}

void ToProto(const AlignQuery& query, v1::AlignRequest& out) {
  out.set_xyz(Pack(query.points));
  out.set_classes(Pack(query.classes));
  PackPose(query.guess, *out.mutable_guess());
}

absl::StatusOr<Alignment> FromProto(const v1::AlignResponse& response) {
  RVSM_ASSIGN_OR_RETURN(const Eigen::Isometry3d pose, UnpackPose(response.map_from_points()));
  return Alignment{pose, response.overlap(), response.fit(), response.residual_m(),
                   response.offset_m()};
}

void ToProto(const Alignment& alignment, v1::AlignResponse& out) {
  PackPose(alignment.map_from_points, *out.mutable_map_from_points());
  out.set_overlap(alignment.overlap), out.set_fit(alignment.fit);
  out.set_residual_m(alignment.residual_m), out.set_offset_m(alignment.offset_m);
}

}  // namespace rvsm
