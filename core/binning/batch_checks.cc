#include "core/binning/batch_checks.h"

#include <bit>
#include "core/merge/map_part.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"
#include "rvsm/map_spec.h"

namespace rvsm {
namespace {

constexpr double kRotationTolerance = 3e-3;

absl::Status ValidatePosition(const Eigen::Vector3d& position) {
  if ((position.array().abs() <= kMaxCoordinateM).all()) return absl::OkStatus();
  return Invalid("the sensor position must be finite and within ", kMaxCoordinateM,
                 " m of the origin on each axis");
}

absl::Status ValidateLengths(const Batch& batch, size_t class_count, size_t added_classes) {
  const size_t n = batch.size();
  if (!batch.probabilities.empty()) {
    if (!batch.labels.empty() || !batch.confidences.empty()) {
      return Invalid("give either labels or probabilities, not both");
    }
    const size_t row = n == 0 ? 0 : batch.probabilities.size() / n;
    if (row * n != batch.probabilities.size() || row > class_count ||
        row + added_classes < class_count) {
      return Invalid(n, " points and ", class_count, " classes need ", n * class_count,
                     " probabilities, found ", batch.probabilities.size());
    }
    return absl::OkStatus();
  }
  if (batch.labels.size() != n) return Invalid(n, " points but ", batch.labels.size(), " labels");
  if (!batch.confidences.empty() && batch.confidences.size() != n) {
    return Invalid(n, " points but ", batch.confidences.size(), " confidences");
  }
  return absl::OkStatus();
}

absl::Status ValidateThinned(const Batch& batch) {
  const Thinned& thinned = *batch.thinned;
  const auto is_known = [](const LooseShape& shape) { return shape.kind <= LooseShape::kMiss; };
  if (thinned.image_columns >= 64 && thinned.image_columns <= 1024 &&
      std::has_single_bit(static_cast<unsigned>(thinned.image_columns)) &&
      thinned.floor.allFinite() && thinned.loose.size() <= batch.points.size() &&
      batch.map_points.empty() && !batch.sensor_origin && !batch.part &&
      std::ranges::all_of(thinned.loose, is_known)) {
    return absl::OkStatus();
  }
  return Invalid("the thinned scan's columns, floor or loose points are not valid");
}

}  // namespace

absl::Status ValidatePose(const Eigen::Isometry3d& map_from_sensor) {
  const Eigen::Matrix3d rotation = map_from_sensor.linear();
  if (!rotation.allFinite()) return Invalid("the pose is not a rigid motion: it is not finite");
  const double error =
      (rotation.transpose() * rotation - Eigen::Matrix3d::Identity()).cwiseAbs().maxCoeff();
  if (!(error <= kRotationTolerance)) {
    return Invalid("the pose is not a rigid motion: it scales or shears (R'R is off by ", error,
                   "); check that the matrix is given row by row");
  }
  if (rotation.determinant() < 0) return Invalid("the pose is not a rigid motion: it mirrors");
  return ValidatePosition(map_from_sensor.translation());
}

absl::Status ValidateFrame(const Batch& batch) {
  const bool in_sensor_frame =
      !batch.points.empty() || !batch.map_from_sensor.affine().isIdentity(0);
  if (!in_sensor_frame || (batch.map_points.empty() && !batch.sensor_origin))
    return absl::OkStatus();
  return Invalid(
      "give either sensor-frame points with a pose, or map-frame points with an "
      "optional sensor origin");
}

absl::Status ValidateBatch(const Batch& batch, size_t class_count, size_t added_classes) {
  RVSM_RETURN_IF_ERROR(ValidateName("source", batch.source));
  if (batch.size() > kMaxBatchPoints) {
    return Invalid(batch.size(), " points in one batch; the limit is ", kMaxBatchPoints);
  }
  RVSM_RETURN_IF_ERROR(ValidateFrame(batch));
  RVSM_RETURN_IF_ERROR(ValidatePose(batch.map_from_sensor));
  if (batch.sensor_origin) RVSM_RETURN_IF_ERROR(ValidatePosition(*batch.sensor_origin));
  RVSM_RETURN_IF_ERROR(ValidateBody(batch.body));
  if (!batch.body.empty() && !batch.map_points.empty())
    return Invalid("a body is given in the sensor's frame, so it needs sensor-frame points");
  if (batch.part && (batch.size() > 0 || batch.sensor_origin))
    return Invalid("give either points or a part of a map file, not both");
  if (batch.thinned) RVSM_RETURN_IF_ERROR(ValidateThinned(batch));
  return ValidateLengths(batch, class_count, added_classes);
}

size_t MostBatchTiles(const Lattice& lattice) {
  return std::min(kMaxBatchTiles, kMaxBatchVoxels / lattice.voxel_count());
}

void ForEachArray(const Batch& batch, const std::function<void(std::string_view)>& visit) {
  const auto add = [&visit]<typename T>(std::span<const T> values) {
    visit({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
  };
  const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> pose = batch.map_from_sensor.affine();
  add(std::span<const double>(pose.data(), batch.points.empty() && !batch.part ? 0 : pose.size()));
  if (batch.part) add(std::span(&batch.part->fingerprint, 1));
  add(batch.points);
  add(batch.map_points);
  add(batch.sensor_origin ? std::span<const double>(batch.sensor_origin->data(), 3)
                          : std::span<const double>());
  add(batch.labels);
  add(batch.confidences);
  add(batch.probabilities);
  if (batch.thinned) add(batch.thinned->loose);
}

absl::Status IdReused(const Batch& batch) {
  return absl::AlreadyExistsError(absl::StrCat(
      "source ", batch.source, " already sent a different batch with id ", batch.id,
      "; ids must not repeat, also across restarts (the scan's time makes a good id)"));
}

}  // namespace rvsm
