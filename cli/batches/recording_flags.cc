#include "cli/batches/recording_flags.h"

#include <set>

#include "absl/strings/str_format.h"
#include "cli/progress_bar.h"
#include "core/spec/quoted.h"
#include "readers/poses/trajectory.h"

namespace rvsm::cli {

std::vector<Flag> RecordingFlags::With(const std::string& what, std::vector<Flag> others) {
  others.insert(others.begin(), {"path", &path, "PATH", what, true});
  others.insert(
      others.end(),
      {{"--labels", &labels, "FOLDER", "The label folder of a sequence or of RGB-D frames"},
       {"--label-field", &label_field, "NAME", "A cloud's label field, or its column from 1"},
       {"--poses", &poses, "FILE", "KITTI matrices or TUM lines, in place of poses.txt or /tf"},
       {"--origin", &origin, "X,Y,Z", "Where a cloud was seen from, which gives free space"},
       {"--viewpoint", &viewpoint, "origin|pose", "What a PCD's VIEWPOINT is (origin)"},
       {"--start-time", &start_time_s, "SECONDS",
        "Added to the scans' times; later scans clear earlier ones"},
       {"--intrinsics", &intrinsics, "FILE",
        "The depth camera's matrix, in place of intrinsics.txt"},
       {"--depth-scale", &depth_scale, "N", "Depth units in a metre (1000)"},
       {"--topic", &topic, "NAME", "A bag's PointCloud2 topic, if it has several"},
       {"--map-frame", &map_frame, "FRAME", "The /tf frame to map in (map, or else the root)"},
       {"--pose-frame", &pose_frame, "FRAME",
        "The /tf frame that --poses are of, if not the clouds'"}});
  return others;
}

RecordingOrError RecordingFlags::Open(const MapSpec& classes) const {
  const ProgressBar bar;
  RecordingOptions options{
      .labels = labels,
      .poses = poses,
      .intrinsics = intrinsics,
      .depth_scale = depth_scale,
      .topic = topic,
      .map_frame = map_frame,
      .pose_frame = pose_frame,
      .cloud = {.label_field = label_field, .classes = classes, .warn = WarnOnStandardError()},
      .on_checked = [&bar](size_t done, size_t total) { bar.Show("checking", done, total); }};
  RVSM_ASSIGN_OR_RETURN(options.start_time_ns, ToNanoseconds(start_time_s));
  if (!origin.empty()) {
    RVSM_ASSIGN_OR_RETURN(const auto numbers, ParseList("--origin", origin, 3, "X,Y,Z"));
    options.sensor_origin = Eigen::Vector3d(numbers.data());
  }
  if (!viewpoint.empty()) {
    if (viewpoint != "origin" && viewpoint != "pose")
      return Invalid("--viewpoint is origin or pose, found ", Quoted(viewpoint));
    options.viewpoint = viewpoint == "pose" ? ViewpointIs::kPose : ViewpointIs::kOrigin;
  }
  return OpenRecording(path, options);
}

Warn WarnOnStandardError() {
  return [said = std::make_shared<std::set<std::string>>()](const std::string& warning) {
    constexpr size_t kMostWarnings = 5;
    if (said->size() > kMostWarnings || !said->insert(warning).second) return;
    ProgressBar::Erase();
    absl::FPrintF(stderr, "warning: %s\n",
                  said->size() > kMostWarnings ? "more are not shown" : warning);
  };
}

}  // namespace rvsm::cli
