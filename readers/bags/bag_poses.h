// Places a bag's frames in the map, by its own transforms or by a file of poses.
#ifndef RVSM_READERS_BAGS_BAG_POSES_H_
#define RVSM_READERS_BAGS_BAG_POSES_H_

#include "readers/bags/bag_contents.h"
#include "readers/poses/pose_file.h"

namespace rvsm {

// Not thread-safe.
class BagPoses {
 public:
  using MaybePose = absl::StatusOr<std::optional<Eigen::Isometry3d>>;

  // It borrows from `scans`, and can place the scans' frames and `frames`. `name` is the bag's, for
  // errors.
  static absl::StatusOr<BagPoses> Read(BagFiles& files, const TfTopics& transforms,
                                       const BagTopic& scans, std::vector<std::string> frames,
                                       const std::string& name, const RecordingOptions& options);

  // Empty with a file of poses.
  const std::string& map_frame() const { return map_frame_; }
  // Each gives nothing for a time that the poses do not cover. `scan` is the one that it is for.
  MaybePose MapFrom(const std::string& frame, const BagEntry& scan, int64_t time_ns);
  MaybePose Lookup(const std::string& target, const std::string& source, const BagEntry& scan);

  // What the poses come from, for ReportUnposed.
  std::string SourceText() const;

 private:
  BagPoses(TfTree tree, const std::string& name, const RecordingOptions& options);

  TfTree tree_;
  std::string name_, map_frame_, pose_frame_, tf_name_;
  Warn warn_;
  std::optional<PoseFile> file_;
  const BagEntry* first_scan_ = nullptr;  // It goes with the file's first matrix.
};

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_BAG_POSES_H_
