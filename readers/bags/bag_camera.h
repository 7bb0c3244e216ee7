// A bag's pictures on one topic, with their calibration.
#ifndef RVSM_READERS_BAGS_BAG_CAMERA_H_
#define RVSM_READERS_BAGS_BAG_CAMERA_H_

#include "readers/bags/bag_contents.h"

namespace rvsm {

// It borrows from the files and the contents. Not thread-safe.
class BagCamera {
 public:
  // A label picture counts for a scan within this time.
  static constexpr int64_t kMostApartNs = 100'000'000;

  // Label pictures that have no CameraInfo of their own, and are in the frame of `depths`, show the
  // same view. That may be null.
  static absl::StatusOr<BagCamera> Open(BagFiles& files, const BagContents& contents,
                                        const BagTopic& pictures, const BagCamera* depths,
                                        const RecordingOptions& options);

  const BagTopic& topic() const { return *pictures_; }
  // The frame whose z is the way it looks. A picture may name its camera's body instead.
  const std::string& optical_frame() const { return optical_frame_; }
  void FindOpticalFrame(const FrameGraph& graph, const Warn& warn);

  bool SharesViewOf(const BagCamera& other) const {
    return infos_->infos == other.infos_->infos &&
           (rectified_ == other.rectified_ ||
            infos_->infos[0].raw == absl::StatusOr<Camera>(infos_->infos[0].rectified));
  }

  void WarnIfLookingUp(const Eigen::Isometry3d& map_from_camera, const Warn& warn) const;

  // Null if none is near enough.
  const BagEntry* NearestTo(int64_t time_ns) const;
  absl::StatusOr<Picture> Decode(const BagEntry& entry) const;
  // The same error, led by where the picture is.
  absl::Status At(const BagEntry& entry, const absl::Status& status) const;

  // For depths, which must have the calibration's shape.
  absl::StatusOr<Camera> FittedTo(const BagEntry& entry, size_t width, size_t height,
                                  const Warn& warn) const;
  // For labels, which may be the whole view in any size.
  absl::StatusOr<Camera> WholeView(const BagEntry& entry, size_t width, size_t height,
                                   const Warn& warn) const;
  Eigen::Isometry3d CameraFromFrame(const BagEntry& entry) const;

 private:
  const RosCameraInfo& InfoFor(const BagEntry& entry) const;
  absl::StatusOr<Camera> CameraFor(const BagEntry& entry) const;

  BagFiles* files_ = nullptr;
  const BagTopic *pictures_ = nullptr, *infos_ = nullptr;
  bool rectified_ = false;
  std::string optical_frame_;
  std::vector<const BagEntry*> by_time_;
};

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_BAG_CAMERA_H_
