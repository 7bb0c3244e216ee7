

#include "client/formats/label_number.h"
#include "client/formats/npy.h"
#include "client/formats/recording.h"
#include "core/map/fingerprint.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

class NpyCloud final : public Recording {
 public:
  // Without an origin the points may be anywhere, so a batch has no more points than it may have
  // tiles. With one, free space comes out best from the whole scan at once.
  NpyCloud(NpyTable table, RecordingOptions options)
      : table_(std::move(table)),
        options_(std::move(options)),
        batch_points_(options_.sensor_origin ? kMaxBatchPoints / 2 : kMaxBatchTiles) {}

  size_t size() const override { return (table_.rows() + batch_points_ - 1) / batch_points_; }

  absl::StatusOr<Batch> Read(size_t index) override {
    points_.clear();
    labels_.clear();
    const size_t end = std::min(table_.rows(), (index + 1) * batch_points_);
    for (size_t row = index * batch_points_; row < end; ++row) {
      points_.push_back(Point(row));
      labels_.push_back(points_.back().allFinite() ? ToLabel(table_.At(row, 3)) : 0);
    }
    Batch batch{.time_ns = options_.start_time_ns,
                .map_points = points_,
                .sensor_origin = options_.sensor_origin,
                .labels = labels_};
    batch.id = Fingerprint(batch) + index;
    return batch;
  }

  absl::Status CheckLabels() const {
    for (size_t row = 0; row < table_.rows(); ++row) {
      const double label = table_.At(row, 3);
      if (IsLabel(label) || !Point(row).allFinite()) continue;
      return Invalid("row ", row, " has the label ", label,
                     "; the fourth column must hold 32-bit whole numbers");
    }
    return absl::OkStatus();
  }

 private:
  Eigen::Vector3d Point(size_t row) const {
    return {table_.At(row, 0), table_.At(row, 1), table_.At(row, 2)};
  }

  NpyTable table_;
  RecordingOptions options_;
  size_t batch_points_;
  std::vector<Eigen::Vector3d> points_;
  std::vector<uint32_t> labels_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Recording>> OpenNpyCloud(const std::filesystem::path& path,
                                                        const RecordingOptions& options) {
  RVSM_ASSIGN_OR_RETURN(NpyTable table, NpyTable::Open(path, {"x", "y", "z", "label"}));
  auto cloud = std::make_unique<NpyCloud>(std::move(table), options);
  RVSM_RETURN_IF_ERROR(Within(cloud->CheckLabels(), path.string()));
  return cloud;
}

}  // namespace rvsm
