// Turns clouds with poses and times into batches.
#ifndef RVSM_READERS_RECORDINGS_SCANS_H_
#define RVSM_READERS_RECORDINGS_SCANS_H_

#include <functional>
#include <optional>
#include <vector>

#include "readers/recordings/recording.h"

namespace rvsm {

struct PlacedCloud {
  std::function<CloudOrError()> open;
  uint64_t points = 0;
  int64_t time_ns = 0;
  std::optional<Eigen::Isometry3d> map_from_cloud;  // Unless it is in the map frame.
  std::optional<Eigen::Vector3d> origin;            // The sensor's, in the cloud's frame.
};

// One cloud is open at a time. A large one becomes several batches.
std::unique_ptr<Recording> RecordingOf(std::vector<PlacedCloud> clouds);

struct CloudSurvey {
  uint64_t points = 0;
  Eigen::AlignedBox3d bounds;                      // Of the finite points.
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();  // Likewise.
  bool only_floats = true;  // Whether float32 holds the largest coordinate of each exactly.
};

// Reads it to its end, and so checks it.
absl::StatusOr<CloudSurvey> Survey(Cloud& cloud);

// Of a cloud that was rounded to float32, or worse, far from the origin.
void WarnIfCoarse(const CloudSurvey& survey, const std::string& name, const Warn& warn);

// Warns of scans that have no pose at their time, and fails if that is all of them.
absl::Status ReportUnposed(size_t posed, size_t total, const std::string& poses, const Warn& warn);

}  // namespace rvsm

#endif  // RVSM_READERS_RECORDINGS_SCANS_H_
