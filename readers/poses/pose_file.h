// Text files of numbers that go with scans: poses, times and calibration.
#ifndef RVSM_READERS_POSES_POSE_FILE_H_
#define RVSM_READERS_POSES_POSE_FILE_H_

#include <filesystem>
#include <vector>

#include "readers/poses/trajectory.h"

namespace rvsm {

struct PoseFile {
  std::vector<Eigen::Isometry3d> poses;  // As they are listed.
  std::vector<int64_t> times;            // One a pose for TUM lines, and none for matrices.
  std::vector<TimedPose> trajectory;     // TUM lines in order of time.
};

// KITTI's matrices, or TUM's "time x y z qx qy qz qw".
absl::StatusOr<PoseFile> ReadPoseFile(const std::filesystem::path& path);

// Seconds, a line each, as nanoseconds.
absl::StatusOr<std::vector<int64_t>> ReadTimes(const std::filesystem::path& path);

// The "Tr:" line of a KITTI calib.txt.
absl::StatusOr<Eigen::Isometry3d> ReadCameraFromLidar(const std::filesystem::path& path);

struct Intrinsics {
  double fx, fy, cx, cy;  // Pixels.
};

// A 3 x 3 or 4 x 4 camera matrix, or "fx fy cx cy".
absl::StatusOr<Intrinsics> ReadIntrinsics(const std::filesystem::path& path);

}  // namespace rvsm

#endif  // RVSM_READERS_POSES_POSE_FILE_H_
