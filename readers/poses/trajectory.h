// Poses at some times, and in between.
#ifndef RVSM_READERS_POSES_TRAJECTORY_H_
#define RVSM_READERS_POSES_TRAJECTORY_H_

#include <Eigen/Geometry>
#include <cstdint>
#include <optional>
#include <span>

#include "readers/clouds/cloud.h"

namespace rvsm {

struct TimedPose {
  int64_t time_ns = 0;
  Eigen::Vector3d position;
  Eigen::Quaterniond rotation;

  Eigen::Isometry3d isometry() const { return Eigen::Translation3d(position) * rotation; }
};

// Refuses a rotation that is not nearly of unit length, and normalises any other.
absl::StatusOr<TimedPose> MakeTimedPose(int64_t time_ns, const Eigen::Vector3d& position,
                                        const Eigen::Quaterniond& rotation);

// Along a straight line and the shortest turn. `poses` are in order of time. Nothing for a time
// outside theirs by more than printing would round it.
std::optional<Eigen::Isometry3d> PoseAt(std::span<const TimedPose> poses, int64_t time_ns,
                                        const Warn& warn);

// Refuses a time more than 4.5e9 s from zero, so that two can be added.
absl::StatusOr<int64_t> ToNanoseconds(long double seconds);

}  // namespace rvsm

#endif  // RVSM_READERS_POSES_TRAJECTORY_H_
