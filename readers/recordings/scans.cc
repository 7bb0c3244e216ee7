#include "readers/recordings/scans.h"

#include <numeric>

#include "core/binning/batch_checks.h"
#include "core/status_macros.h"
#include "readers/recordings/zero_returns.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

// Without a sensor there are no rays to start in the right place.
bool IsCutByTime(const PlacedCloud& cloud) { return cloud.sweep && cloud.cloud_from_sensor; }

class CloudRecording final : public Recording {
 public:
  CloudRecording(std::vector<PlacedCloud> clouds, const MapSpec& spec)
      : clouds_(std::move(clouds)), most_tiles_(MostBatchTiles(Lattice::Of(spec))) {
    for (const PlacedCloud& cloud : clouds_) size_ += BatchesOf(cloud);
  }

  size_t size() const override { return size_; }

  absl::StatusOr<Batch> Next() override {
    while (piece_ == BatchesOf(clouds_.at(index_))) ++index_, piece_ = 0;
    const PlacedCloud& cloud = clouds_[index_];
    if (piece_ == 0) {
      RVSM_ASSIGN_OR_RETURN(open_, cloud.open());
    }
    if (piece_ == 0 || !IsCutByTime(cloud)) RVSM_RETURN_IF_ERROR(Read(cloud));
    arrays_.points.clear(), arrays_.map_points.clear();
    arrays_.labels.clear(), arrays_.confidences.clear();
    Batch batch = IsCutByTime(cloud) ? PartOfSweep(cloud) : AllThatWasRead(cloud);
    arrays_.LendTo(batch);
    batch.id = ContentId(batch, piece_++);
    return batch;
  }

 private:
  // Without an origin the points may be anywhere, so a batch has no more points than it may have
  // tiles. With one, free space comes out best from the whole scan at once.
  size_t PointsAtOnce(const PlacedCloud& cloud) const {
    static_assert(kMostSweepPoints <= kMaxBatchPoints / 2);
    return cloud.cloud_from_sensor ? kMaxBatchPoints / 2 : most_tiles_;
  }

  size_t BatchesOf(const PlacedCloud& cloud) const {
    if (IsCutByTime(cloud)) return cloud.sweep->parts.size();
    return (cloud.points + PointsAtOnce(cloud) - 1) / PointsAtOnce(cloud);
  }

  // A sweep's points end up in the map frame.
  absl::Status Read(const PlacedCloud& cloud) {
    RVSM_RETURN_IF_ERROR(open_->Read(PointsAtOnce(cloud), read_));
    DropZeroReturns(cloud, read_.points);
    order_.resize(read_.points.size());
    std::iota(order_.begin(), order_.end(), 0);
    if (IsCutByTime(cloud)) OrderByTime();
    for (size_t i = 0; cloud.sweep && i < read_.points.size(); ++i)
      read_.points[i] = cloud.sweep->InMap(read_.points[i], read_.times[i]);
    if (!cloud.label) return absl::OkStatus();

    const Eigen::Isometry3d map_from_cloud =
        cloud.map_from_cloud.value_or(Eigen::Isometry3d::Identity());
    Eigen::Isometry3d cloud_from_near =
        cloud.cloud_from_sensor.value_or(Eigen::Isometry3d::Identity());
    if (const auto first =
            std::ranges::find_if(read_.points, [](const auto& one) { return one.allFinite(); });
        !cloud.cloud_from_sensor && first != read_.points.end())
      cloud_from_near.translation() = *first + Eigen::Vector3d::Ones();  // Floats need one nearby.
    const Eigen::Isometry3d near_from_read =
        (cloud.sweep ? map_from_cloud * cloud_from_near : cloud_from_near).inverse();
    std::vector<Eigen::Vector3f> points;
    for (const Eigen::Vector3d& point : read_.points)
      points.emplace_back((near_from_read * point).cast<float>());
    RVSM_ASSIGN_OR_RETURN(read_.labels, cloud.label(points, map_from_cloud * cloud_from_near));
    return absl::OkStatus();
  }

  void OrderByTime() {
    // Rays without a return may have any time. Spread evenly, they leave each part its share.
    size_t returns = 0;
    for (size_t i = 0; i < order_.size(); ++i) {
      if (read_.points[i].allFinite() && !read_.points[i].isZero(0) &&
          std::isfinite(read_.times[i]))
        std::swap(order_[returns++], order_[i]);
    }
    std::stable_sort(order_.begin(), order_.begin() + static_cast<ptrdiff_t>(returns),
                     [this](uint32_t a, uint32_t b) { return read_.times[a] < read_.times[b]; });
    std::vector<uint32_t> spread;
    for (size_t i = 0, taken = 0; i < order_.size(); ++i) {
      const bool is_return = taken < (i + 1) * returns / order_.size();
      spread.push_back(order_[is_return ? taken++ : returns + i - taken]);
    }
    order_ = std::move(spread);
  }

  void AddLabel(const PlacedCloud& cloud, size_t point) {
    arrays_.labels.push_back(read_.labels[point]);
    // What a point that is dropped has does not matter, and was not checked.
    const float confidence = read_.confidences[point];
    if (cloud.has_confidences)
      arrays_.confidences.push_back(confidence >= 0 ? std::min(confidence, 1.0F) : 0);
  }

  Batch PartOfSweep(const PlacedCloud& cloud) {
    const Sweep& sweep = *cloud.sweep;
    const Sweep::Part& part = sweep.parts[piece_];
    const Eigen::Isometry3d sensor_from_map = part.map_from_sensor.inverse();
    for (size_t at = sweep.StartOf(piece_, order_.size());
         at < sweep.StartOf(piece_ + 1, order_.size()); ++at) {
      const size_t i = order_[at];
      const Eigen::Vector3d seen = sweep.FromSensor(read_.points[i], read_.times[i]);
      arrays_.points.emplace_back(
          (seen.norm() < kCarriedReachM ? seen : sensor_from_map * read_.points[i]).cast<float>());
      AddLabel(cloud, i);
    }
    return {.time_ns = part.time_ns, .map_from_sensor = part.map_from_sensor};
  }

  Batch AllThatWasRead(const PlacedCloud& cloud) {
    for (const size_t i : order_) AddLabel(cloud, i);
    Batch batch{.time_ns = cloud.time_ns};
    if (!cloud.map_from_cloud || cloud.sweep) {
      if (cloud.cloud_from_sensor) batch.sensor_origin = cloud.cloud_from_sensor->translation();
      arrays_.map_points.swap(read_.points);
    } else if (!cloud.cloud_from_sensor) {
      for (const Eigen::Vector3d& point : read_.points)
        arrays_.map_points.push_back(*cloud.map_from_cloud * point);
    } else {
      const Eigen::Vector3d origin = cloud.cloud_from_sensor->translation();
      const Eigen::Matrix3d turn = cloud.cloud_from_sensor->linear();
      // Even a turn by nothing would change a NaN's neighbours, and so the batch's id.
      const bool turned = !turn.isIdentity(0);
      batch.map_from_sensor = *cloud.map_from_cloud * Eigen::Translation3d(origin);
      if (turned) batch.map_from_sensor.rotate(turn);
      for (Eigen::Vector3d point : read_.points) {
        point -= origin;
        if (turned) point = turn.transpose() * point;
        arrays_.points.emplace_back(point.cast<float>());
      }
    }
    return batch;
  }

  std::vector<PlacedCloud> clouds_;
  size_t most_tiles_, size_ = 0, index_ = 0, piece_ = 0;
  std::unique_ptr<Cloud> open_;
  CloudPoints read_;
  std::vector<uint32_t> order_;  // In which to send what was read.
  BatchArrays arrays_;
};

}  // namespace

void PlacedCloud::Take(const CloudSurvey& survey) {
  points = survey.points;
  has_confidences = survey.labelled && survey.has_confidences();
  has_many_zeros = survey.zeros > 1;
}

std::unique_ptr<Recording> RecordingOf(std::vector<PlacedCloud> clouds, const MapSpec& spec) {
  return std::make_unique<CloudRecording>(std::move(clouds), spec);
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
