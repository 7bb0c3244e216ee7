#include "readers/recordings/scans.h"

#include "absl/strings/str_format.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

// Without an origin the points may be anywhere, so a batch has no more points than it may have
// tiles. With one, free space comes out best from the whole scan at once.
size_t BatchPointsOf(const PlacedCloud& cloud) {
  return cloud.origin ? kMaxBatchPoints / 2 : kMaxBatchTiles;
}

size_t BatchesOf(const PlacedCloud& cloud) {
  return (cloud.points + BatchPointsOf(cloud) - 1) / BatchPointsOf(cloud);
}

class CloudRecording final : public Recording {
 public:
  explicit CloudRecording(std::vector<PlacedCloud> clouds) : clouds_(std::move(clouds)) {
    for (const PlacedCloud& cloud : clouds_) size_ += BatchesOf(cloud);
  }

  size_t size() const override { return size_; }

  absl::StatusOr<Batch> Next() override {
    while (piece_ == BatchesOf(clouds_.at(index_))) ++index_, piece_ = 0;
    const PlacedCloud& cloud = clouds_[index_];
    if (piece_ == 0) {
      RVSM_ASSIGN_OR_RETURN(open_, cloud.open());
    }
    RVSM_RETURN_IF_ERROR(open_->Read(BatchPointsOf(cloud), arrays_));
    Batch batch{.time_ns = cloud.time_ns};
    arrays_.points.clear();
    if (!cloud.map_from_cloud) {
      batch.sensor_origin = cloud.origin;
    } else if (cloud.origin) {
      batch.map_from_sensor = *cloud.map_from_cloud * Eigen::Translation3d(*cloud.origin);
      for (const Eigen::Vector3d& point : arrays_.map_points)
        arrays_.points.emplace_back((point - *cloud.origin).cast<float>());
      arrays_.map_points.clear();
    } else {
      for (Eigen::Vector3d& point : arrays_.map_points) point = *cloud.map_from_cloud * point;
    }
    arrays_.LendTo(batch);
    batch.id = ContentId(batch, piece_++);
    return batch;
  }

 private:
  std::vector<PlacedCloud> clouds_;
  size_t size_ = 0, index_ = 0, piece_ = 0;
  std::unique_ptr<Cloud> open_;
  BatchArrays arrays_;
};

}  // namespace

std::unique_ptr<Recording> RecordingOf(std::vector<PlacedCloud> clouds) {
  return std::make_unique<CloudRecording>(std::move(clouds));
}

absl::StatusOr<CloudSurvey> Survey(Cloud& cloud) {
  CloudSurvey survey;
  double finite = 0;
  for (BatchArrays arrays;;) {
    RVSM_RETURN_IF_ERROR(cloud.Read(1 << 16, arrays));
    if (arrays.labels.empty()) break;
    survey.points += arrays.labels.size();
    for (const Eigen::Vector3d& point : arrays.map_points) {
      if (!point.allFinite()) continue;
      survey.bounds.extend(point);
      survey.mean += point;
      const double largest = std::min(point.cwiseAbs().maxCoeff(), 1e30);
      survey.only_floats &= static_cast<float>(largest) == largest;
      ++finite;
    }
  }
  survey.mean /= std::max(finite, 1.0);
  return survey;
}

void WarnIfCoarse(const CloudSurvey& survey, const std::string& name, const Warn& warn) {
  const auto reach = static_cast<float>(std::min(survey.mean.cwiseAbs().maxCoeff(), 1e30));
  const float step = std::nextafter(reach, INFINITY) - reach;
  if (survey.only_floats && survey.points >= 100 && step > 0.02)
    warn(
        absl::StrFormat("%s has coordinates near %.0f that step by %.2f m or more, as float32 "
                        "does; save them as doubles, with all their digits",
                        name, reach, step));
}

absl::Status ReportUnposed(size_t posed, size_t total, const std::string& poses, const Warn& warn) {
  if (posed == total) return absl::OkStatus();
  if (posed == 0)
    return Invalid("no scan's time is within the times of ", poses,
                   "; check that they share a clock");
  warn(absl::StrCat(total - posed, " of ", total,
                    " scans are left out: their times are outside those of ", poses));
  return absl::OkStatus();
}

}  // namespace rvsm
