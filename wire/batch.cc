#include "wire/batch.h"

#include "core/binning/batch_checks.h"
#include "rvsm/map_spec.h"
#include "wire/arrays.h"
#include "wire/compact_points.h"
#include "wire/map_parts.h"

namespace rvsm {

absl::StatusOr<Batch> FromProto(const v1::Batch& batch, BatchArrays& arrays) {
  Batch out;
  out.source = batch.source();
  out.id = batch.id();
  out.time_ns = batch.time_ns();
  RVSM_ASSIGN_OR_RETURN(out.body, UnpackBody(batch.body()));
  if (batch.has_compact_points()) {
    if (!batch.labels().empty() || !batch.confidences().empty() || !batch.probabilities().empty())
      return Invalid("compact points hold their own labels, confidences and probabilities");
    RVSM_ASSIGN_OR_RETURN(out.map_from_sensor,
                          UnpackPose(batch.compact_points().map_from_sensor()));
    RVSM_RETURN_IF_ERROR(Expand(batch.compact_points(), arrays));
    if (batch.compact_points().has_thinned()) {
      const v1::Thinned& thinned = batch.compact_points().thinned();
      out.thinned = {static_cast<int>(thinned.image_columns()),
                     FromProto(thinned.floor()).cwiseMax(-1e30).cwiseMin(1e30).cast<float>()};
    }
    arrays.LendTo(out);
    return out;
  }
  if (batch.has_map_part()) {
    RVSM_ASSIGN_OR_RETURN(out.map_from_sensor,
                          UnpackPose(batch.map_part().map_from_file(), "map_from_file"));
    RVSM_ASSIGN_OR_RETURN(out.part, FromProto(batch.map_part()));
  } else if (batch.has_sensor_points()) {
    RVSM_ASSIGN_OR_RETURN(out.map_from_sensor, UnpackPose(batch.sensor_points().map_from_sensor()));
    RVSM_ASSIGN_OR_RETURN(out.points, Unpack<Eigen::Vector3f>(batch.sensor_points().xyz(), "xyz"));
  } else {
    const v1::MapPoints& points = batch.map_points();
    if (points.has_sensor_origin()) out.sensor_origin = FromProto(points.sensor_origin());
    RVSM_ASSIGN_OR_RETURN(out.map_points, Unpack<Eigen::Vector3d>(points.xyz(), "xyz"));
  }
  out.labels = {batch.labels().data(), static_cast<size_t>(batch.labels().size())};
  RVSM_ASSIGN_OR_RETURN(out.confidences, Unpack<float>(batch.confidences(), "confidences"));
  RVSM_ASSIGN_OR_RETURN(out.probabilities, Unpack<float>(batch.probabilities(), "probabilities"));
  return out;
}

absl::Status ToProto(const Batch& batch, v1::Batch& out, double compact_step_m) {
  RVSM_RETURN_IF_ERROR(ValidateName("source", batch.source));
  RVSM_RETURN_IF_ERROR(ValidateFrame(batch));
  out.Clear();
  out.set_source(batch.source);
  out.set_id(batch.id);
  out.set_time_ns(batch.time_ns);
  PackBody(batch.body, *out.mutable_body());
  if (batch.thinned && compact_step_m == 0) return Invalid("a thinned scan must be sent compact");
  if (compact_step_m != 0 && (!batch.points.empty() || batch.thinned))
    return Compact(batch, compact_step_m, *out.mutable_compact_points());
  if (batch.map_points.empty() && !batch.sensor_origin) {
    v1::SensorPoints& points = *out.mutable_sensor_points();
    PackPose(batch.map_from_sensor, *points.mutable_map_from_sensor());
    points.set_xyz(Pack(batch.points));
  } else {
    v1::MapPoints& points = *out.mutable_map_points();
    points.set_xyz(Pack(batch.map_points));
    if (batch.sensor_origin) ToProto(*batch.sensor_origin, *points.mutable_sensor_origin());
  }
  out.mutable_labels()->Assign(batch.labels.begin(), batch.labels.end());
  out.set_confidences(Pack(batch.confidences));
  out.set_probabilities(Pack(batch.probabilities));
  return absl::OkStatus();
}

}  // namespace rvsm
