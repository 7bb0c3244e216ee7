#include "wire/batch.h"

#include "core/map/batch_checks.h"
#include "rvsm/map_spec.h"
#include "wire/arrays.h"

namespace rvsm {

using PoseRows = Eigen::Matrix<double, 3, 4, Eigen::RowMajor>;

absl::StatusOr<Batch> FromProto(const v1::Batch& batch) {
  Batch out;
  out.source = batch.source();
  out.id = batch.id();
  out.time_ns = batch.time_ns();
  if (batch.has_sensor_points()) {
    const auto& pose = batch.sensor_points().map_from_sensor();
    if (pose.size() != 12) {
      return Invalid("map_from_sensor needs 12 numbers (a 3x4 matrix, row by row), found ",
                     pose.size());
    }
    out.map_from_sensor.affine() = Eigen::Map<const PoseRows>(pose.data());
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

absl::Status ToProto(const Batch& batch, v1::Batch& out) {
  RVSM_RETURN_IF_ERROR(ValidateName("source", batch.source));
  RVSM_RETURN_IF_ERROR(ValidateFrame(batch));
  out.set_source(batch.source);
  out.set_id(batch.id);
  out.set_time_ns(batch.time_ns);
  if (batch.map_points.empty() && !batch.sensor_origin) {
    v1::SensorPoints& points = *out.mutable_sensor_points();
    const PoseRows pose = batch.map_from_sensor.affine();
    points.mutable_map_from_sensor()->Assign(pose.data(), pose.data() + pose.size());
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
