// Turns clouds with poses and times into batches.
#ifndef RVSM_READERS_RECORDINGS_SCANS_H_
#define RVSM_READERS_RECORDINGS_SCANS_H_

#include <functional>
#include <optional>
#include <vector>

#include "readers/recordings/recording.h"
#include "readers/recordings/sweep.h"

namespace rvsm {

struct PlacedCloud {
  void Take(const CloudSurvey& survey);

  std::function<CloudOrError()> open;
  int64_t time_ns = 0;
  std::optional<Eigen::Isometry3d> map_from_cloud;     // Unless it is in the map frame.
  std::optional<Eigen::Isometry3d> cloud_from_sensor;  // If that is known.
  uint64_t points = 0;
  bool has_confidences = false, has_many_zeros = false;
  std::shared_ptr<const Sweep> sweep;
  // If set, it gives the labels of points, which have been corrected for motion.
  std::function<absl::StatusOr<std::vector<uint32_t>>(std::span<const Eigen::Vector3f> points,
                                                      const Eigen::Isometry3d& map_from_points)>
      label;
};

// One cloud is open at a time. A large one becomes several batches, and so may a sweep.
std::unique_ptr<Recording> RecordingOf(std::vector<PlacedCloud> clouds, const MapSpec& spec);

// Warns of scans that have no pose at their time, and fails if that is all of them.
absl::Status ReportUnposed(size_t posed, size_t total, const std::string& poses, const Warn& warn);

}  // namespace rvsm

#endif  // RVSM_READERS_RECORDINGS_SCANS_H_
