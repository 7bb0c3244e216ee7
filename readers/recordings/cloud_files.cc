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
                        ListFiles(folder, {".bag", ".las", ".laz", ".e57", ".zstd"}));
  if (!others.empty()) {  // These say what to do.
    RVSM_RETURN_IF_ERROR(IsBagFile(others[0]) ? OpenRosBag(others[0], options).status()
                                              : OpenCloud(others[0], options.cloud).status());
  }
  return Invalid(
      folder.string(),
      " has no readable velodyne/*.bin, depth/*.png, *.mcap, *.db3 or cloud files; give one "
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
    placed.cloud_from_sensor = Eigen::Isometry3d::Identity();
  } else if (options.viewpoint == ViewpointIs::kOrigin) {
    placed.cloud_from_sensor = Eigen::Translation3d(origin);
  } else if (!viewpoint->affine().isIdentity(0)) {  // As writers that know of none put it.
    placed.cloud_from_sensor = Eigen::Translation3d(origin);
    if (!survey.bounds.isEmpty() && origin.norm() > 3 &&
        2 * survey.mean.norm() < (survey.mean - origin).norm())
      options.cloud.warn(name +
                         " has its points around zero, not around its VIEWPOINT; if they are in "
                         "the sensor's frame, give --viewpoint pose");
  }
  return absl::OkStatus();
}

// Not thread-safe.
class CloudFileChecker {
 public:
  CloudFileChecker(const ScanFiles& files, const RecordingOptions& options)
      : files_(files),
        options_(options),
        shared_(std::make_shared<const CloudOptions>(options.cloud)),
        warnings_(options.cloud),
        planner_(TimesOf(files), options) {}

  // Nothing for a scan that the poses do not cover to its end.
  absl::StatusOr<std::optional<PlacedCloud>> Check(const ScanFile& scan) {
    PlacedCloud placed{
        .open = [path = scan.path, options = shared_] { return OpenCloud(path, *options); },
        .time_ns = scan.time_ns,
        .map_from_cloud = scan.pose};
    const std::string name = scan.path.string();
    RVSM_ASSIGN_OR_RETURN(const std::unique_ptr<Cloud> cloud, placed.open());
    RVSM_ASSIGN_OR_RETURN(const CloudSurvey survey, Survey(*cloud));
    placed.Take(survey);
    warnings_.Check(survey, name);
    if (scan.pose) placed.cloud_from_sensor = Eigen::Isometry3d::Identity();
    RVSM_RETURN_IF_ERROR(ApplyViewpoint(cloud->viewpoint, survey, name, options_, placed));
    if (options_.sensor_origin)
      placed.cloud_from_sensor = Eigen::Translation3d(*options_.sensor_origin);
    // So that a cloud has one id, whether it is ingested alone or with its folder.
    if (!placed.cloud_from_sensor) placed.time_ns = options_.start_time_ns;
    if (!scan.pose || survey.times.empty()) return placed;

    if (files_.trajectory.empty() && !std::exchange(said_untimed_, true))
      options_.cloud.warn(
          name +
          " has point times, but the scans have none, so they are not corrected for "
          "the sensor's motion; list them in times.txt");
    const Eigen::Isometry3d posed_from_cloud = scan.pose->inverse() * *placed.map_from_cloud;
    const auto stance_at = [&](int64_t time_ns) -> std::optional<Stance> {
      const auto pose = PoseAt(files_.trajectory, time_ns, options_.cloud.warn);
      if (!pose) return std::nullopt;
      return Stance{*pose * posed_from_cloud, *pose * posed_from_cloud * *placed.cloud_from_sensor};
    };
    RVSM_ASSIGN_OR_RETURN(
        const SweepPlanner::Plan plan,
        planner_.For(survey, scan.time_ns - options_.start_time_ns, stance_at, name));
    placed.sweep = plan.sweep;
    return plan.covered ? std::optional(std::move(placed)) : std::nullopt;
  }

 private:
  static std::vector<int64_t> TimesOf(const ScanFiles& files) {
    std::vector<int64_t> times;
    for (const ScanFile& scan : files.scans) times.push_back(scan.time_ns);
    return times;
  }

  const ScanFiles& files_;
  const RecordingOptions& options_;
  std::shared_ptr<const CloudOptions> shared_;
  SurveyWarnings warnings_;
  SweepPlanner planner_;
  bool said_untimed_ = false;
};

}  // namespace

RecordingOrError OpenCloudFiles(const fs::path& path, const RecordingOptions& options) {
  std::error_code error;
  const bool is_folder = is_directory(path, error);
  const fs::path poses = is_folder ? PosesOf(path, options) : options.poses;
  if (options.sensor_origin && (!poses.empty() || options.viewpoint != ViewpointIs::kUnsaid))
    return Invalid("--origin is only for clouds without poses");
  ScanFiles placed{{{path, options.start_time_ns}}};
  if (is_folder || !poses.empty()) {
    RVSM_ASSIGN_OR_RETURN(const std::vector<fs::path> files,
                          is_folder ? FindClouds(path, options) : std::vector{path});
    RVSM_ASSIGN_OR_RETURN(
        placed, PlaceScanFiles(files, is_folder ? path : path.parent_path(), poses, options));
  }
  CloudFileChecker checker(placed, options);
  std::vector<PlacedCloud> clouds;
  for (const ScanFile& scan : placed.scans) {
    options.on_checked(clouds.size(), placed.scans.size());
    RVSM_ASSIGN_OR_RETURN(std::optional<PlacedCloud> cloud, checker.Check(scan));
    if (cloud) clouds.push_back(*std::move(cloud));
  }
  RVSM_RETURN_IF_ERROR(
      ReportUnposed(clouds.size(), placed.scans.size(), poses.string(), options.cloud.warn));
  if (clouds.size() > 1 && std::ranges::none_of(clouds, [](const PlacedCloud& cloud) {
        return cloud.cloud_from_sensor.has_value();
      }))
    options.cloud.warn(path.string() +
                       " has no poses.txt, so its clouds are taken to be in the map frame; "
                       "otherwise give --poses");
  if (is_folder && !poses.empty() && exists(path / "calib.txt", error))
    options.cloud.warn(
        "calib.txt is used only with velodyne/*.bin; these poses are taken to be the LiDAR's own");
  return RecordingOf(std::move(clouds), options.cloud.classes);
}

}  // namespace rvsm
