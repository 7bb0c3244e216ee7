#include "readers/bags/bag_poses.h"

#include "core/spec/quoted.h"
#include "readers/bags/ros_names.h"

namespace rvsm {
namespace {

absl::StatusOr<std::string> ChooseMapFrame(const TfTopics& transforms, const std::string& frame) {
  const FrameGraph& graph = transforms.graph;
  RVSM_ASSIGN_OR_RETURN(const std::vector<std::string> chain, graph.Ancestors(frame));
  const auto map = std::ranges::find_if(
      chain, [](const std::string& one) { return one == "map" || one.ends_with("/map"); });
  if (map != chain.end()) return *map;
  const std::string& root = chain.back();
  // A robot's wheels and arms move below its body, which places nothing in the world.
  if (RoleOf(root) == FrameRole::kFixed ||
      (RoleOf(root) != FrameRole::kBody && (graph.Moves(frame) || graph.IsParentOfMover(root))))
    return root;
  return Invalid(transforms.names.empty() ? "/tf" : ListOfNames(transforms.names),
                 " gives no poses for the clouds' frame ", Quoted(frame),
                 "; give --poses, or --map-frame ", Quoted(root), " if that frame stood still");
}

// A matrix for each scan, at the scans' times.
absl::Status TimeMatrices(const BagTopic& scans, PoseFile& file) {
  if (file.poses.size() != scans.entries.size())
    return Invalid(file.name, " has ", file.poses.size(), " matrices for ", scans.entries.size(),
                   " clouds; it needs one each, or TUM lines with times");
  for (size_t i = 0; i < file.poses.size(); ++i)
    file.trajectory.push_back({scans.entries[i].when.stamp_ns, file.poses[i].translation(),
                               Eigen::Quaterniond(file.poses[i].linear()).normalized()});
  std::ranges::stable_sort(file.trajectory, {}, &TimedPose::time_ns);
  return absl::OkStatus();
}

}  // namespace

BagPoses::BagPoses(TfTree tree, const std::string& name, const RecordingOptions& options)
    : tree_(std::move(tree)),
      name_(name),
      pose_frame_(FrameName(options.pose_frame)),
      warn_(options.cloud.warn) {}

absl::StatusOr<BagPoses> BagPoses::Read(BagFiles& files, const TfTopics& transforms,
                                        const BagTopic& scans, std::vector<std::string> frames,
                                        const std::string& name, const RecordingOptions& options) {
  if (const std::string dropped = transforms.graph.DroppedText(); !dropped.empty())
    options.cloud.warn(name + ": " + dropped);
  absl::StatusOr<std::string> map_frame = FrameName(options.map_frame);
  if (options.poses.empty() && map_frame->empty())
    map_frame = ChooseMapFrame(transforms, scans.entries[0].frame);
  RVSM_RETURN_IF_ERROR(Within(map_frame.status(), name));
  frames.insert(frames.end(), {*map_frame, FrameName(options.pose_frame)});
  for (const BagEntry& entry : scans.entries) {
    if (entry.frame != frames.back()) frames.push_back(entry.frame);
  }
  RVSM_ASSIGN_OR_RETURN(TfTree tree,
                        ReadTransforms(files, transforms, std::move(frames), options.cloud.warn));
  BagPoses poses(std::move(tree), name, options);
  poses.map_frame_ = *map_frame;
  poses.tf_name_ = transforms.names.empty() ? "/tf" : Quoted(transforms.names[0]);
  if (options.poses.empty()) return poses;
  RVSM_ASSIGN_OR_RETURN(poses.file_, ReadPoseFile(options.poses));
  poses.first_scan_ = scans.entries.data();
  if (poses.file_->times.empty()) RVSM_RETURN_IF_ERROR(TimeMatrices(scans, *poses.file_));
  return poses;
}

BagPoses::MaybePose BagPoses::MapFrom(const std::string& frame, const BagEntry& scan,
                                      int64_t time_ns) {
  std::optional<Eigen::Isometry3d> map_from_posed;
  if (file_ && file_->times.empty()) {
    map_from_posed = time_ns == scan.when.stamp_ns ? file_->poses[&scan - first_scan_]
                                                   : PoseAt(file_->trajectory, time_ns, warn_);
  } else if (file_) {
    RVSM_ASSIGN_OR_RETURN(map_from_posed, file_->At(time_ns, warn_));
  }
  const std::string& posed = !file_ ? map_frame_ : pose_frame_.empty() ? scan.frame : pose_frame_;
  if (file_ && (!map_from_posed || posed == frame)) return map_from_posed;
  const MaybePose mount = tree_.Lookup(posed, frame, {time_ns, scan.when.log_time_ns});
  RVSM_RETURN_IF_ERROR(Within(mount.status(), name_));
  return *mount && file_ ? *map_from_posed * **mount : *mount;
}

BagPoses::MaybePose BagPoses::Lookup(const std::string& target, const std::string& source,
                                     const BagEntry& scan) {
  if (target == source) return Eigen::Isometry3d::Identity();
  MaybePose pose = tree_.Lookup(target, source, scan.when);
  RVSM_RETURN_IF_ERROR(Within(pose.status(), name_));
  return pose;
}

std::string BagPoses::SourceText() const {
  return file_ ? file_->name : tf_name_ + tree_.LastMissText();
}

}  // namespace rvsm
