// Text files of numbers that go with scans: poses, times and calibration.
#ifndef RVSM_READERS_POSES_POSE_FILE_H_
#define RVSM_READERS_POSES_POSE_FILE_H_

#include <filesystem>
#include <vector>

#include "readers/poses/trajectory.h"
#include "rvsm/camera.h"

namespace rvsm {

struct PoseFile {
  // From the trajectory, as PoseAt. Refuses a time next to one that has two poses far apart.
  absl::StatusOr<std::optional<Eigen::Isometry3d>> At(int64_t time_ns, const Warn& warn) const;

  std::string name;
  std::vector<Eigen::Isometry3d> poses;  // As they are listed.
  std::vector<int64_t> times;            // One a pose for TUM lines, and none for matrices.
  std::vector<TimedPose> trajectory;     // TUM lines in order of time.
};

// KITTI's matrices, TUM's "time x y z qx qy qz qw", or columns that a header names.
absl::StatusOr<PoseFile> ReadPoseFile(const std::filesystem::path& path);

// Seconds, a line each, as nanoseconds.
absl::StatusOr<std::vector<int64_t>> ReadTimes(const std::filesystem::path& path);

// The "Tr:" line of a KITTI calib.txt.
absl::StatusOr<Eigen::Isometry3d> ReadCameraFromLidar(const std::filesystem::path& path);

// A 3 x 3 or 4 x 4 camera matrix, "fx fy cx cy", or "fx fy cx cy width height". Only the last
// gives the camera a size.
absl::StatusOr<Camera> ReadIntrinsics(const std::filesystem::path& path);

}  // namespace rvsm

#endif  // RVSM_READERS_POSES_POSE_FILE_H_
