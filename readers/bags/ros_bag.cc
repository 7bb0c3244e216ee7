#include "core/spec/quoted.h"
#include "readers/bags/bag_scans.h"
#include "readers/bags/ros_names.h"
#include "readers/bags/sensor_frame.h"

namespace rvsm {
namespace {

std::vector<int64_t> StampsOf(const BagTopic& topic) {
  std::vector<int64_t> stamps;
  for (const BagEntry& entry : topic.entries) stamps.push_back(entry.when.stamp_ns);
  return stamps;
}

// Gives each of a bag's scans its pose, its sensor and its correction for motion.
class ScanPlacer {
 public:
  ScanPlacer(BagScans& bag, const RecordingOptions& options, SensorFrames& sensors)
      : bag_(bag),
        options_(options),
        planner_(StampsOf(bag.topic()), options),
        warnings_({.label_field = kNoField, .warn = options.cloud.warn}),
        sensors_(sensors) {}

  // Nothing for a scan that the poses do not cover.
  absl::StatusOr<std::optional<PlacedCloud>> Place(const BagEntry& scan) {
    if (!options_.poses.empty() && RoleOf(scan.frame) == FrameRole::kFixed)
      return Invalid(bag_.name(), " has its clouds in frame ", Quoted(scan.frame),
                     " already, so it takes no --poses");
    const std::string& frame = bag_.FrameOf(scan);
    PlacedCloud cloud{.time_ns = options_.start_time_ns + scan.when.stamp_ns};
    RVSM_ASSIGN_OR_RETURN(cloud.map_from_cloud,
                          bag_.poses().MapFrom(frame, scan, scan.when.stamp_ns));
    if (!cloud.map_from_cloud) return std::nullopt;
    RVSM_ASSIGN_OR_RETURN(const CloudSurvey survey, bag_.Prepare(scan, cloud));
    cloud.Take(survey);
    const std::string topic = Quoted(bag_.topic().name);
    warnings_.Check(survey, topic);
    if (bag_.depths() != nullptr) {
      cloud.cloud_from_sensor = Eigen::Isometry3d::Identity();
      return cloud;
    }

    RVSM_ASSIGN_OR_RETURN(const std::string sensor, SensorOf(scan, cloud));
    const std::string& seen_from = sensor.empty() ? frame : sensor;
    if (!sensor.empty()) {
      RVSM_ASSIGN_OR_RETURN(cloud.cloud_from_sensor, bag_.poses().Lookup(frame, seen_from, scan));
      if (!cloud.cloud_from_sensor) return std::nullopt;
    }
    const StanceAt stance_at = [&](int64_t time_ns) -> absl::StatusOr<std::optional<Stance>> {
      RVSM_ASSIGN_OR_RETURN(const auto of_cloud, bag_.poses().MapFrom(frame, scan, time_ns));
      RVSM_ASSIGN_OR_RETURN(const auto of_sensor, bag_.poses().MapFrom(seen_from, scan, time_ns));
      return of_cloud && of_sensor ? std::optional(Stance{*of_cloud, *of_sensor}) : std::nullopt;
    };
    RVSM_ASSIGN_OR_RETURN(const SweepPlanner::Plan plan,
                          planner_.For(survey, scan.when.stamp_ns, stance_at, topic));
    cloud.sweep = plan.sweep;
    return plan.covered ? std::optional(std::move(cloud)) : std::nullopt;
  }

 private:
  // Decided for each frame by its first cloud.
  absl::StatusOr<std::string> SensorOf(const BagEntry& scan, const PlacedCloud& cloud) {
    if (const auto it = sensors_.find(scan.frame); it != sensors_.end()) return it->second;
    RVSM_ASSIGN_OR_RETURN(const std::unique_ptr<Cloud> opened, cloud.open());
    CloudPoints read;
    RVSM_RETURN_IF_ERROR(opened->Read(kMostSweepPoints, read));
    return sensors_[scan.frame] = FindSensorFrame(bag_.graph(), bag_.poses(), bag_.topic().name,
                                                  scan, read.points, options_);
  }

  BagScans& bag_;
  const RecordingOptions& options_;
  SweepPlanner planner_;
  SurveyWarnings warnings_;
  SensorFrames& sensors_;
};

}  // namespace

RecordingOrError RecordingOf(BagScans& bag, const RecordingOptions& options,
                             SensorFrames& sensors) {
  const std::vector<BagEntry>& scans = bag.topic().entries;
  ScanPlacer placer(bag, options, sensors);
  std::vector<PlacedCloud> clouds;
  for (const BagEntry& scan : scans) {
    options.on_checked(&scan - scans.data(), scans.size());
    RVSM_ASSIGN_OR_RETURN(std::optional<PlacedCloud> cloud, placer.Place(scan));
    if (cloud) clouds.push_back(*std::move(cloud));
  }
  RVSM_RETURN_IF_ERROR(Within(
      ReportUnposed(clouds.size(), scans.size(), bag.poses().SourceText(), options.cloud.warn),
      bag.name()));
  RVSM_RETURN_IF_ERROR(bag.Finish());
  return RecordingOf(std::move(clouds), options.cloud.classes);
}

RecordingOrError OpenRosBag(const std::filesystem::path& path, const RecordingOptions& options) {
  RVSM_ASSIGN_OR_RETURN(BagFiles files, BagFiles::Find(path));
  RVSM_ASSIGN_OR_RETURN(const auto bag, BagScans::Open(std::move(files), path.string(), options));
  SensorFrames sensors;
  return RecordingOf(*bag, options, sensors);
}

}  // namespace rvsm
