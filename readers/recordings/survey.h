// What reading a whole cloud once shows about it.
#ifndef RVSM_READERS_RECORDINGS_SURVEY_H_
#define RVSM_READERS_RECORDINGS_SURVEY_H_

#include <string>
#include <vector>

#include "readers/clouds/cloud.h"

namespace rvsm {

// A scan whose points have times is cut into at most this many batches, and only up to this size.
inline constexpr size_t kMostSweepParts = 32, kMostSweepPoints = 1'000'000;

struct CloudSurvey {
  // Whether the confidences are from 0 to 1, and not all zero.
  bool has_confidences() const { return confidences.max().x() > 0 && !has_odd_confidences(); }
  bool has_odd_confidences() const {
    return confidences.min().x() < 0 || confidences.max().x() > 1.001;
  }

  uint64_t points = 0;
  uint64_t zeros = 0;  // Points at exactly 0, 0, 0.
  // These are of the finite points.
  Eigen::AlignedBox3d bounds;
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  bool only_floats = true;  // Whether float32 holds the largest coordinate of each exactly.
  bool labelled = false;    // Any of them.
  Eigen::AlignedBox1d confidences;
  // From the first time to the last, in 2 * kMostSweepParts steps of equally many returns. Empty
  // unless the returns have different times.
  std::vector<double> times;
};

// Reads it to its end, and so checks it.
absl::StatusOr<CloudSurvey> Survey(Cloud& cloud);

// Warns once of each doubtful thing in a recording's clouds.
class SurveyWarnings {
 public:
  explicit SurveyWarnings(const CloudOptions& options)
      : warn_(options.warn), said_unlabelled_(options.label_field == kNoField) {}

  void Check(const CloudSurvey& survey, const std::string& name);

 private:
  Warn warn_;
  bool said_unlabelled_, said_confidences_ = false, said_coarse_ = false;
};

}  // namespace rvsm

#endif  // RVSM_READERS_RECORDINGS_SURVEY_H_
