// The points of a bag's clouds or depth pictures, with the labels that its cameras give them.
#ifndef RVSM_READERS_BAGS_BAG_SCANS_H_
#define RVSM_READERS_BAGS_BAG_SCANS_H_

#include "readers/bags/bag_camera.h"
#include "readers/bags/bag_poses.h"
#include "readers/bags/topic_choice.h"
#include "readers/recordings/scans.h"

namespace rvsm {

// Its parts refer to each other, so it stays where it is. Not thread-safe.
class BagScans : public std::enable_shared_from_this<BagScans> {
 public:
  // `name` is for errors. `transforms` take the place of those in the files.
  static absl::StatusOr<std::shared_ptr<BagScans>> Open(BagFiles files, const std::string& name,
                                                        const RecordingOptions& options,
                                                        const TfTopics* transforms = nullptr);

  const std::string& name() const { return name_; }
  const BagTopic& topic() const { return *choice_.scans; }
  const FrameGraph& graph() const { return transforms_.graph; }
  BagPoses& poses() { return *poses_; }
  const BagCamera* depths() const { return depths_ ? &*depths_ : nullptr; }
  // The frame of a scan's points.
  const std::string& FrameOf(const BagEntry& scan) const;

  // The cloud has its pose. This sets its `open`, and its `label` where pictures give the labels.
  // It checks the scan and those pictures. The cloud keeps this alive.
  absl::StatusOr<CloudSurvey> Prepare(const BagEntry& scan, PlacedCloud& cloud);
  // Warns of what the scans that were prepared showed, or fails if none had a label picture.
  absl::Status Finish();

 private:
  // A label picture that goes with a scan.
  struct Sight {
    const BagCamera* camera;
    const BagEntry* picture;
    Eigen::Isometry3d camera_from_map;
  };

  absl::Status OpenCameras();
  absl::StatusOr<std::vector<Sight>> SightsOf(const BagEntry& scan);
  absl::StatusOr<LabelPicture> ReadLabels(const Sight& sight);
  // Whether its pixels are those of the scan's depth picture.
  absl::StatusOr<bool> IsAligned(const BagEntry& scan, const Sight& sight);
  CloudOrError OpenDepths(const BagEntry& scan, const std::optional<Sight>& aligned,
                          bool first_time);
  CloudOrError OpenPoints(const BagEntry& scan);
  absl::StatusOr<std::vector<uint32_t>> Project(const std::vector<Sight>& sights,
                                                std::span<const Eigen::Vector3f> points,
                                                const Eigen::Isometry3d& map_from_points);

  std::string name_;
  RecordingOptions options_;
  BagFiles files_;
  BagContents contents_;
  TopicChoice choice_;
  TfTopics transforms_;
  std::optional<BagPoses> poses_;
  std::optional<BagCamera> depths_;
  std::vector<BagCamera> labels_;
  std::string message_;  // Of the cloud that was opened last.
  DepthScaleCheck scale_;
  size_t prepared_ = 0, without_picture_ = 0;
  bool any_labelled_ = false;
};

// For each frame of clouds, the frame that they were seen from. Empty where that is not known.
using SensorFrames = std::map<std::string, std::string>;

// Places all the scans. It adds to `sensors` what it has to find out.
RecordingOrError RecordingOf(BagScans& bag, const RecordingOptions& options, SensorFrames& sensors);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_BAG_SCANS_H_
