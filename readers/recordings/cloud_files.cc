#include "core/status_macros.h"
#include "readers/recordings/scan_files.h"
#include "readers/recordings/scans.h"
#include "readers/text/line_reader.h"

namespace rvsm {
namespace {
namespace fs = std::filesystem;

// Text files count only where there is no other kind, since they may hold anything.
absl::StatusOr<std::vector<fs::path>> CloudsIn(const fs::path& folder,
                                               const RecordingOptions& options) {
  RVSM_ASSIGN_OR_RETURN(std::vector<fs::path> clouds,
                        ListFiles(folder, {".ply", ".pcd", ".npy", ".xyz"}));
  RVSM_ASSIGN_OR_RETURN(std::vector<fs::path> text, ListFiles(folder, {".csv", ".tsv", ".txt"}));
  std::erase_if(text, [&options](const fs::path& path) {
    constexpr std::string_view kOthers[] = {"poses",   "groundtruth", "times",  "calib",
                                            "classes", "readme",      "license"};
    std::error_code error;
    return std::ranges::find(kOthers, LowerCase(path.stem().string())) != std::end(kOthers) ||
           equivalent(path, options.poses, error);
  });
  if (clouds.empty()) return text;
  if (!text.empty())
    options.cloud.warn(
        absl::StrCat("text files beside other clouds are left out, such as ", text[0].string()));
  const auto twin = std::ranges::adjacent_find(clouds, {}, &fs::path::stem);
  if (twin != clouds.end())
    return Invalid(twin->string(), " and ", twin[1].filename().string(),
                   " look like one scan twice; keep one kind in the folder");
  return clouds;
}

absl::StatusOr<std::vector<fs::path>> FindClouds(const fs::path& folder,
                                                 const RecordingOptions& options) {
  for (const char* part : {"clouds", "scans", "pcd", "ply"}) {
    if (std::error_code error; !is_directory(folder / part, error)) continue;
    absl::StatusOr<std::vector<fs::path>> files = CloudsIn(folder / part, options);
    if (!files.ok() || !files->empty()) return files;
  }
  absl::StatusOr<std::vector<fs::path>> files = CloudsIn(folder, options);
  if (!files.ok() || !files->empty()) return files;
  RVSM_ASSIGN_OR_RETURN(const auto others,
                        ListFiles(folder, {".db3", ".bag", ".las", ".laz", ".e57", ".zstd"}));
  if (!others.empty())
    RVSM_RETURN_IF_ERROR(OpenCloud(others[0], options.cloud).status());  // It says what to do.
  return Invalid(folder.string(),
                 " has no readable velodyne/*.bin, depth/*.png, *.mcap or cloud files; give one "
                 "recording's folder, such as sequences/00");
}

absl::Status ApplyViewpoint(const std::optional<Eigen::Isometry3d>& viewpoint,
                            const CloudSurvey& survey, const std::string& name,
                            const RecordingOptions& options, PlacedCloud& placed) {
  if (options.viewpoint != ViewpointIs::kUnsaid && !viewpoint)
    return Invalid(name, " has no VIEWPOINT");
  if (!viewpoint) return absl::OkStatus();
  const Eigen::Vector3d origin = viewpoint->translation();
  if (options.viewpoint == ViewpointIs::kPose) {
    placed.map_from_cloud =
        placed.map_from_cloud.value_or(Eigen::Isometry3d::Identity()) * *viewpoint;
    placed.origin = Eigen::Vector3d::Zero();
  } else if (options.viewpoint == ViewpointIs::kOrigin) {
    placed.origin = origin;
  } else if (!viewpoint->affine().isIdentity(0)) {  // As writers that know of none put it.
    placed.origin = origin;
    if (!survey.bounds.isEmpty() && origin.norm() > 3 &&
        2 * survey.mean.norm() < (survey.mean - origin).norm())
      options.cloud.warn(name +
                         " has its points around zero, not around its VIEWPOINT; if they are in "
                         "the sensor's frame, give --viewpoint pose");
  }
  return absl::OkStatus();
}

absl::StatusOr<PlacedCloud> CheckCloudFile(const ScanFile& scan,
                                           const std::shared_ptr<const RecordingOptions>& options) {
  PlacedCloud placed{
      .open = [path = scan.path, options] { return OpenCloud(path, options->cloud); },
      .time_ns = scan.time_ns,
      .map_from_cloud = scan.pose};
  RVSM_ASSIGN_OR_RETURN(const std::unique_ptr<Cloud> cloud, placed.open());
  RVSM_ASSIGN_OR_RETURN(const CloudSurvey survey, Survey(*cloud));
  placed.points = survey.points;
  if (scan.pose) placed.origin = Eigen::Vector3d::Zero();
  RVSM_RETURN_IF_ERROR(
      ApplyViewpoint(cloud->viewpoint, survey, scan.path.string(), *options, placed));
  if (options->sensor_origin) placed.origin = options->sensor_origin;
  WarnIfCoarse(survey, scan.path.string(), options->cloud.warn);
  return placed;
}

}  // namespace

RecordingOrError OpenCloudFiles(const fs::path& path, const RecordingOptions& options) {
  std::error_code error;
  const bool is_folder = is_directory(path, error);
  const fs::path poses = is_folder ? PosesOf(path, options) : options.poses;
  if (options.sensor_origin && (!poses.empty() || options.viewpoint != ViewpointIs::kUnsaid))
    return Invalid("--origin is only for clouds without poses");
  std::vector<ScanFile> scans = {{path, options.start_time_ns}};
  if (is_folder || !poses.empty()) {
    RVSM_ASSIGN_OR_RETURN(const std::vector<fs::path> files,
                          is_folder ? FindClouds(path, options) : std::vector{path});
    RVSM_ASSIGN_OR_RETURN(
        scans, PlaceScanFiles(files, is_folder ? path : path.parent_path(), poses, options));
  }
  const auto shared = std::make_shared<const RecordingOptions>(options);
  std::vector<PlacedCloud> clouds;
  for (const ScanFile& scan : scans) {
    options.on_checked(clouds.size(), scans.size());
    RVSM_ASSIGN_OR_RETURN(clouds.emplace_back(), CheckCloudFile(scan, shared));
    // So that a cloud has one id, whether it is ingested alone or with its folder.
    if (!clouds.back().origin) clouds.back().time_ns = options.start_time_ns;
  }
  if (clouds.size() > 1 && std::ranges::none_of(clouds, [](const PlacedCloud& cloud) {
        return cloud.origin.has_value();
      }))
    options.cloud.warn(path.string() +
                       " has no poses.txt, so its clouds are taken to be in the map frame; "
                       "otherwise give --poses");
  if (is_folder && !poses.empty() && exists(path / "calib.txt", error))
    options.cloud.warn(
        "calib.txt is used only with velodyne/*.bin; these poses are taken to be the LiDAR's own");
  return RecordingOf(std::move(clouds));
}

}  // namespace rvsm
