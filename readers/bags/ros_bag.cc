#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/bags/bag_index.h"
#include "readers/poses/pose_file.h"
#include "readers/recordings/scan_files.h"
#include "readers/recordings/scans.h"

namespace rvsm {
namespace {

using MaybePose = std::optional<Eigen::Isometry3d>;

// Keeps the last file and chunk open, since the next cloud is mostly in them too.
struct BagFiles {
  CloudOrError Open(size_t index, const McapFile::Address& address) {
    if (!open || open_index != index) {
      RVSM_ASSIGN_OR_RETURN(open, McapFile::Open(paths[index]));
      open_index = index;
    }
    RVSM_ASSIGN_OR_RETURN(const std::string_view message, open->Fetch(address));
    RVSM_ASSIGN_OR_RETURN(const RosCloud cloud, ParseRosCloud(message));
    return cloud.Open(paths[index].string(), options);
  }

  std::vector<std::filesystem::path> paths;
  CloudOptions options;
  std::optional<McapFile> open;
  size_t open_index = 0;
};

// By ROS's conventions these stay still, so their origin is no sensor's.
bool IsWorldFrame(const std::string& frame) {
  const std::string last = frame.substr(frame.rfind('/') + 1);
  return last == "map" || last == "odom" || last == "world" || last == "earth";
}

absl::StatusOr<std::string> ChooseMapFrame(const TfTree& tree, const std::string& frame) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<std::string> chain, tree.Ancestors(frame));
  const auto map = std::ranges::find_if(
      chain, [](const std::string& one) { return one == "map" || one.ends_with("/map"); });
  if (map != chain.end()) return *map;
  if (tree.Moves(chain) || IsWorldFrame(chain.back()) || tree.IsStillFrameOfMovers(chain.back()))
    return chain.back();
  return Invalid("/tf gives no poses for the clouds' frame ", Quoted(frame),
                 "; give --poses, or --map-frame ", Quoted(chain.back()),
                 " if that frame stood still");
}

absl::StatusOr<MaybePose> PoseFromFile(const PoseFile& file, const TfTree& tree,
                                       const std::string& pose_frame, const BagCloud& cloud,
                                       size_t index, const Warn& warn) {
  const MaybePose pose =
      file.times.empty() ? file.poses[index] : PoseAt(file.trajectory, cloud.time_ns, warn);
  if (!pose || pose_frame.empty()) return pose;
  RVSM_ASSIGN_OR_RETURN(const MaybePose mount,
                        tree.Lookup(FrameName(pose_frame), cloud.frame, cloud.time_ns, warn));
  return mount ? MaybePose(*pose * *mount) : std::nullopt;
}

}  // namespace

RecordingOrError OpenRosBag(const std::filesystem::path& path, const RecordingOptions& options) {
  const auto files = std::make_shared<BagFiles>(BagFiles{{path}, options.cloud});
  if (std::error_code error; is_directory(path, error)) {
    RVSM_ASSIGN_OR_RETURN(files->paths, ListFiles(path, {".mcap"}));
  }
  const bool from_tf = options.poses.empty();
  RVSM_ASSIGN_OR_RETURN(const PoseFile poses, from_tf ? PoseFile() : ReadPoseFile(options.poses));
  RVSM_ASSIGN_OR_RETURN(const BagTopic topic, FindCloudTopic(files->paths, options));
  if (!from_tf && poses.times.empty() && poses.poses.size() != topic.clouds.size())
    return Invalid(options.poses.string(), " has ", poses.poses.size(), " matrices for ",
                   topic.clouds.size(), " clouds; it needs one each, or TUM lines with times");
  RVSM_ASSIGN_OR_RETURN(const TfTree tree, from_tf || !options.pose_frame.empty()
                                               ? ReadTransforms(files->paths, topic)
                                               : TfTree({}));
  absl::StatusOr<std::string> map_frame = FrameName(options.map_frame);
  if (from_tf && map_frame->empty()) map_frame = ChooseMapFrame(tree, topic.clouds[0].frame);
  RVSM_RETURN_IF_ERROR(Within(map_frame.status(), path.string()));

  std::vector<PlacedCloud> clouds;
  for (size_t i = 0; i < topic.clouds.size(); ++i) {
    const BagCloud& cloud = topic.clouds[i];
    const absl::StatusOr<MaybePose> pose =
        from_tf ? tree.Lookup(*map_frame, cloud.frame, cloud.time_ns, options.cloud.warn)
                : PoseFromFile(poses, tree, options.pose_frame, cloud, i, options.cloud.warn);
    RVSM_RETURN_IF_ERROR(Within(pose.status(), path.string()));
    if (!*pose) continue;
    clouds.push_back(
        {[files, file = cloud.file, address = cloud.address] { return files->Open(file, address); },
         cloud.points, options.start_time_ns + cloud.time_ns, *pose});
    const bool in_world = IsWorldFrame(cloud.frame) || cloud.frame == *map_frame ||
                          (from_tf && tree.IsStillFrameOfMovers(cloud.frame));
    if (in_world && !from_tf)
      return Invalid(path.string(), " has its clouds in frame ", Quoted(cloud.frame),
                     " already, so it takes no --poses");
    if (!in_world) clouds.back().origin = Eigen::Vector3d::Zero();
  }
  RVSM_RETURN_IF_ERROR(
      Within(ReportUnposed(clouds.size(), topic.clouds.size(),
                           from_tf ? "/tf" : options.poses.string(), options.cloud.warn),
             path.string()));
  return RecordingOf(std::move(clouds));
}

}  // namespace rvsm
