#include "client/formats/kitti_poses.h"

#include "client/formats/recording.h"
#include "client/formats/text_file.h"
#include "core/map/batch_checks.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

absl::StatusOr<Eigen::Isometry3d> ParsePose(std::string_view text) {
  RVSM_ASSIGN_OR_RETURN(std::vector<double> numbers, ParseNumbers(text));
  const bool square =
      numbers.size() == 16 && Eigen::Vector4d(&numbers[12]) == Eigen::Vector4d::UnitW();
  if (numbers.size() != 12 && !square) {
    return Invalid("expected 12 numbers (a 3x4 matrix, row by row), found ", numbers.size());
  }
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
  pose.affine() = Eigen::Matrix<double, 3, 4, Eigen::RowMajor>(numbers.data());
  RVSM_RETURN_IF_ERROR(ValidatePose(pose));
  return pose;
}

absl::StatusOr<int64_t> ParseTime(std::string_view text) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> numbers, ParseNumbers(text));
  if (numbers.size() != 1)
    return Invalid("expected one time in seconds, found ", numbers.size(), " numbers");
  return ToNanoseconds(numbers[0]);
}

template <typename T>
absl::StatusOr<std::vector<T>> ParseLines(const std::filesystem::path& path,
                                          absl::StatusOr<T> (*parse)(std::string_view)) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<TextLine> lines, ReadTextLines(path));
  std::vector<T> values;
  for (const TextLine& line : lines) {
    const absl::StatusOr<T> value = parse(line.text);
    RVSM_RETURN_IF_ERROR(Within(value.status(), path.string(), " line ", line.number));
    values.push_back(*value);
  }
  return values;
}

absl::StatusOr<Eigen::Isometry3d> ReadCameraFromLidar(const std::filesystem::path& path) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<TextLine> lines, ReadTextLines(path));
  for (const TextLine& line : lines) {
    if (!line.text.starts_with("Tr:")) continue;
    absl::StatusOr<Eigen::Isometry3d> pose = ParsePose(line.text.substr(3));
    RVSM_RETURN_IF_ERROR(Within(pose.status(), path.string(), " line ", line.number));
    return pose;
  }
  return Invalid(path.string(),
                 " has no \"Tr:\" line; it comes with KITTI's separate calibration download");
}

}  // namespace

absl::StatusOr<std::vector<Eigen::Isometry3d>> ReadKittiPoses(const std::filesystem::path& folder) {
  RVSM_ASSIGN_OR_RETURN(const Eigen::Isometry3d camera_from_lidar,
                        ReadCameraFromLidar(folder / "calib.txt"));
  RVSM_ASSIGN_OR_RETURN(std::vector<Eigen::Isometry3d> poses,
                        ParseLines(folder / "poses.txt", ParsePose));
  // The general inverse, since the printed rotation is orthonormal only to its last digit.
  const Eigen::Isometry3d lidar_from_camera = camera_from_lidar.inverse(Eigen::Affine);
  for (Eigen::Isometry3d& pose : poses) pose = lidar_from_camera * pose * camera_from_lidar;
  return poses;
}

absl::StatusOr<std::vector<int64_t>> ReadKittiTimes(const std::filesystem::path& path) {
  return ParseLines(path, ParseTime);
}

}  // namespace rvsm
