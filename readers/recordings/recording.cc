#include "readers/recordings/recording.h"

#include "core/status_macros.h"
#include "files/fingerprint.h"
#include "readers/bags/bag_files.h"
#include "readers/text/line_reader.h"

namespace rvsm {
namespace {

enum RecordingKind { kSequence = 1, kRgbd = 2, kRosBag = 4, kClouds = 8 };

absl::StatusOr<RecordingKind> KindOf(const std::filesystem::path& path) {
  std::error_code error;
  if (!is_directory(path, error)) {
    RVSM_ASSIGN_OR_RETURN(const MappedFile file, MappedFile::Open(path));
    const std::filesystem::path folder = absolute(path, error).parent_path();
    if (file.bytes().starts_with("\x89PNG") ||
        (ExtensionOf(path) == ".npy" && folder.filename() == "depth"))
      return kRgbd;
    return IsBagFile(path) ? kRosBag : kClouds;
  }
  if (exists(path / "velodyne", error)) return kSequence;
  if (exists(path / "depth", error)) return kRgbd;
  RVSM_ASSIGN_OR_RETURN(const auto bags, ListBagFiles(path));
  return bags.empty() ? kClouds : kRosBag;
}

absl::Status CheckOptionsApply(RecordingKind kind, const RecordingOptions& options) {
  const CloudOptions& cloud = options.cloud;
  const auto names_one = [](const std::string& field) {
    return !field.empty() && field != kNoField;
  };
  const std::tuple<const char*, bool, int, const char*> flags[] = {
      {"--labels", !options.labels.empty() && options.labels != "labels", kSequence | kRgbd,
       "SemanticKITTI and RGB-D folders; a cloud takes --label-field"},
      {"--label-field", names_one(cloud.label_field), kRosBag | kClouds,
       "clouds and bags; a folder of labels takes --labels"},
      {"--confidence-field", names_one(cloud.confidence_field), kRosBag | kClouds,
       "clouds and bags"},
      {"--time-field", names_one(cloud.time_field), kRosBag | kClouds, "clouds and bags"},
      {"--origin", options.sensor_origin.has_value(), kClouds, "clouds without poses"},
      {"--viewpoint", options.viewpoint != ViewpointIs::kUnsaid, kClouds, "PCD files"},
      {"--intrinsics", !options.intrinsics.empty(), kRgbd, "RGB-D folders"},
      {"--depth-scale", options.depth_scale.has_value(), kRgbd | kRosBag, "RGB-D folders and bags"},
      {"--topic", !options.topic.empty(), kRosBag, "MCAP and SQLite bags"},
      {"--tf-topic", !options.tf_topic.empty(), kRosBag, "bags"},
      {"--label-topic", !options.label_topics.empty(), kRosBag, "bags"},
      {"--camera-info", !options.camera_infos.empty(), kRosBag, "bags"},
      {"--sensor-frame", !options.sensor_frame.empty(), kRosBag, "bags"},
      {"--map-frame", !options.map_frame.empty(), options.poses.empty() ? kRosBag : 0,
       "bags without --poses"},
      {"--pose-frame", !options.pose_frame.empty(), options.poses.empty() ? 0 : kRosBag,
       "bags with --poses"}};
  if (const double scale = options.depth_scale.value_or(1); !(scale > 0 && std::isfinite(scale)))
    return Invalid("--depth-scale must be above zero");
  for (const auto& [flag, given, kinds, what] : flags) {
    if (given && (kinds & kind) == 0) return Invalid(flag, " is only for ", what);
  }
  return absl::OkStatus();
}

}  // namespace

uint64_t ContentId(const Batch& batch, uint32_t piece) {
  const uint64_t points = Fingerprint(
      Batch{.time_ns = batch.time_ns, .points = batch.points, .map_points = batch.map_points});
  return points >> 32 << 32 | static_cast<uint32_t>(Fingerprint(batch) + piece);
}

RecordingOrError OpenRecording(const std::filesystem::path& path, const RecordingOptions& options) {
  RVSM_ASSIGN_OR_RETURN(const RecordingKind kind, KindOf(path));
  RVSM_RETURN_IF_ERROR(CheckOptionsApply(kind, options));
  if (kind == kSequence) return OpenKittiSequence(path, options);
  if (kind == kRgbd) return OpenRgbd(path, options);
  return kind == kRosBag ? OpenRosBag(path, options) : OpenCloudFiles(path, options);
}

}  // namespace rvsm
