#include "readers/poses/trajectory.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/binning/batch_checks.h"
#include "core/status_macros.h"

namespace rvsm {

absl::StatusOr<TimedPose> MakeTimedPose(int64_t time_ns, const Eigen::Vector3d& position,
                                        const Eigen::Quaterniond& rotation) {
  if (!(std::abs(rotation.norm() - 1) <= 0.02))
    return Invalid("the quaternion has length ", rotation.norm(), "; a rotation's is 1");
  TimedPose pose{time_ns, position, rotation.normalized()};
  RVSM_RETURN_IF_ERROR(ValidatePose(pose.isometry()));
  return pose;
}

std::optional<Eigen::Isometry3d> PoseAt(std::span<const TimedPose> poses, int64_t time_ns,
                                        const Warn& warn) {
  constexpr int64_t kSlackNs = 1'000'000;
  if (poses.empty() || time_ns < poses.front().time_ns - kSlackNs ||
      time_ns > poses.back().time_ns + kSlackNs)
    return std::nullopt;
  const auto after = std::ranges::lower_bound(poses, time_ns, {}, &TimedPose::time_ns);
  if (after == poses.end()) return poses.back().isometry();
  if (after == poses.begin() || after->time_ns == time_ns) return after->isometry();
  const TimedPose& before = after[-1];
  constexpr double kLongGapS = 2, kLongGapM = 2;
  const double gap_s = static_cast<double>(after->time_ns - before.time_ns) / 1e9,
               gap_m = (after->position - before.position).norm();
  if (gap_s > kLongGapS && gap_m > kLongGapM &&
      std::min(time_ns - before.time_ns, after->time_ns - time_ns) > kSlackNs)
    warn(
        absl::StrFormat("scans are placed on a straight line across a gap in the poses, of %.1f s "
                        "and %.1f m from the time %.1f",
                        gap_s, gap_m, static_cast<double>(before.time_ns) / 1e9));
  const double share = static_cast<double>(time_ns - before.time_ns) /
                       static_cast<double>(after->time_ns - before.time_ns);
  return TimedPose{time_ns, before.position + share * (after->position - before.position),
                   before.rotation.slerp(share, after->rotation).normalized()}
      .isometry();
}

absl::StatusOr<int64_t> ToNanoseconds(long double seconds) {
  if (!(std::abs(seconds) <= 4.5e9))
    return Invalid("the time ", static_cast<double>(seconds), " is too large to be in seconds");
  return std::llround(seconds * 1e9L);
}

}  // namespace rvsm
