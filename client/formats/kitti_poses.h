// The text files of a KITTI odometry sequence.
#ifndef RVSM_CLIENT_FORMATS_KITTI_POSES_H_
#define RVSM_CLIENT_FORMATS_KITTI_POSES_H_

#include <Eigen/Geometry>
#include <cstdint>
#include <filesystem>
#include <vector>

#include "absl/status/statusor.h"

namespace rvsm {

// The LiDAR's pose for each line of poses.txt: Tr^-1 P Tr, with Tr from calib.txt.
absl::StatusOr<std::vector<Eigen::Isometry3d>> ReadKittiPoses(const std::filesystem::path& folder);

// Each line of a times.txt, in nanoseconds.
absl::StatusOr<std::vector<int64_t>> ReadKittiTimes(const std::filesystem::path& path);

}  // namespace rvsm

#endif  // RVSM_CLIENT_FORMATS_KITTI_POSES_H_
