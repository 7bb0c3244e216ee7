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
      {{"--labels", &given.labels, "FOLDER", "The label folder of a sequence or of RGB-D frames"},
       {"--label-field", &given.cloud.label_field, "NAME",
        "A cloud's label field, its column from 1, or none"},
       {"--confidence-field", &given.cloud.confidence_field, "NAME",
        "Likewise for the labels' confidences (confidence)"},
       {"--time-field", &given.cloud.time_field, "NAME",
        "Likewise for the points' own times (t, time and others)"},
       {"--poses", &poses, "FILE", "KITTI matrices or TUM lines, in place of poses.txt or /tf"},
       {"--origin", &origin, "X,Y,Z", "Where a cloud was seen from, which gives free space"},
       {"--viewpoint", &viewpoint, "origin|pose", "What a PCD's VIEWPOINT is (origin)"},
       {"--start-time", &start_time_s, "SECONDS",
        "Added to the scans' times; later scans clear earlier ones"},
       {"--intrinsics", &intrinsics, "FILE",
        "The depth camera's matrix, in place of intrinsics.txt"},
       {"--depth-scale", &given.depth_scale, "N", "Depth units in a metre (1000; for floats 1)"},
       {"--topic", &given.topic, "NAME",
        "A bag's topic of clouds or depth pictures, if it has several"},
       {"--label-topic", &given.label_topics, "NAME",
        "A bag's topic of label pictures, or none; one for each camera"},
       {"--camera-info", &given.camera_infos, "TOPIC=INFO",
        "The CameraInfo topic that goes with a topic of pictures"},
       {"--tf-topic", &given.tf_topic, "NAME", "The robot's /tf topic, if it is in a namespace"},
       {"--sensor-frame", &given.sensor_frame, "FRAME",
        "The /tf frame that clouds were seen from, or none"},
       {"--map-frame", &given.map_frame, "FRAME",
        "The /tf frame to map in (map, or else the root)"},
       {"--pose-frame", &given.pose_frame, "FRAME",
        "The /tf frame that --poses are of, if not the clouds'"}});
  return others;
}

RecordingOrError RecordingFlags::Open(const MapSpec& classes, std::optional<LabelColors> colors,
                                      decltype(RecordingOptions::was_sent) was_sent) const {
  const ProgressBar bar;
  RecordingOptions options = given;
  options.poses = poses, options.intrinsics = intrinsics;
  options.cloud.classes = classes, options.cloud.warn = WarnOnStandardError();
  options.colors = std::move(colors), options.was_sent = std::move(was_sent);
  options.on_checked = [&bar](size_t done, size_t total) { bar.Show("checking", done, total); };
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
    constexpr size_t kMostWarnings = 10;
    if (said->size() > kMostWarnings || !said->insert(warning).second) return;
    ProgressBar::Erase();
    absl::FPrintF(stderr, "warning: %s\n",
                  said->size() > kMostWarnings ? "more are not shown" : warning);
  };
}

}  // namespace rvsm::cli
