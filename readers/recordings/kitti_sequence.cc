#include <cstring>
#include <map>

#include "absl/strings/numbers.h"
#include "core/status_macros.h"
#include "files/mapped_file.h"
#include "readers/poses/pose_file.h"
#include "readers/recordings/scan_files.h"
#include "readers/recordings/scans.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {
namespace fs = std::filesystem;

constexpr size_t kPointBytes = 16;  // Floats: x, y, z and reflectance.
constexpr size_t kLabelBytes = 4;   // The class id, and an instance id in the upper half.

struct Scan {
  fs::path points, labels;  // The latter may be empty.
  Eigen::Isometry3d pose;
  int64_t time_ns = 0;
};

struct ScanBytes {
  MappedFile points, labels;
};

absl::StatusOr<ScanBytes> OpenScan(const Scan& scan) {
  ScanBytes files;
  RVSM_ASSIGN_OR_RETURN(files.points, MappedFile::Open(scan.points));
  const size_t bytes = files.points.bytes().size(), count = bytes / kPointBytes;
  if (bytes % kPointBytes != 0) {
    return Invalid(scan.points.string(), " is truncated: ", bytes,
                   " bytes is not a whole number of 16-byte points");
  }
  if (count > kMaxBatchPoints)
    return Invalid(scan.points.string(), " has ", count, " points; the limit is ", kMaxBatchPoints);
  if (scan.labels.empty()) return files;
  RVSM_ASSIGN_OR_RETURN(files.labels, MappedFile::Open(scan.labels));
  if (files.labels.bytes().size() != count * kLabelBytes) {
    return Invalid(scan.labels.string(), " has ", files.labels.bytes().size() / kLabelBytes,
                   " labels but ", scan.points.string(), " has ", count,
                   " points; one of them is truncated or misplaced");
  }
  return files;
}

class KittiSequence final : public Recording {
 public:
  explicit KittiSequence(std::vector<Scan> scans) : scans_(std::move(scans)) {}

  size_t size() const override { return scans_.size(); }

  absl::StatusOr<Batch> Next() override {
    const Scan& scan = scans_.at(next_++);
    RVSM_ASSIGN_OR_RETURN(const ScanBytes files, OpenScan(scan));
    const auto* points = reinterpret_cast<const float*>(files.points.bytes().data());
    const auto* labels = reinterpret_cast<const uint32_t*>(files.labels.bytes().data());
    points_.resize(files.points.bytes().size() / kPointBytes);
    labels_.resize(points_.size());
    for (size_t i = 0; i < points_.size(); ++i) {
      std::memcpy(points_[i].data(), points + 4 * i, 3 * sizeof(float));
      labels_[i] = scan.labels.empty() ? kNoLabel : labels[i] & 0xFFFF;
    }
    Batch batch{.time_ns = scan.time_ns,
                .map_from_sensor = scan.pose,
                .points = points_,
                .labels = labels_};
    batch.id = ContentId(batch);
    return batch;
  }

 private:
  std::vector<Scan> scans_;
  size_t next_ = 0;
  std::vector<Eigen::Vector3f> points_;
  std::vector<uint32_t> labels_;
};

// By the number in the name, which is the scan's line in poses.txt and times.txt.
absl::StatusOr<std::map<uint32_t, fs::path>> ListScans(const fs::path& folder) {
  std::map<uint32_t, fs::path> scans;
  std::error_code error;
  for (fs::directory_iterator it(folder / "velodyne", error); !error && it != fs::end(it);
       it.increment(error)) {
    const fs::path& path = it->path();
    if (path.extension() != ".bin" || path.filename().string().starts_with('.')) continue;
    uint32_t number = 0;
    if (!absl::SimpleAtoi(path.stem().string(), &number) || !scans.emplace(number, path).second) {
      return Invalid(path.string(),
                     " is not named by a scan number of its own, such as 000042.bin");
    }
  }
  if (error || scans.empty()) {
    return Invalid(
        folder.string(),
        " has no readable velodyne/*.bin; give one sequence's folder, such as sequences/00");
  }
  return scans;
}

}  // namespace

RecordingOrError OpenKittiSequence(const fs::path& folder, const RecordingOptions& options) {
  RVSM_ASSIGN_OR_RETURN(const auto files, ListScans(folder));
  RVSM_ASSIGN_OR_RETURN(const Eigen::Isometry3d camera_from_lidar,
                        ReadCameraFromLidar(folder / "calib.txt"));
  // The general inverse, since the printed rotation is orthonormal only to its last digit.
  const Eigen::Isometry3d lidar_from_camera = camera_from_lidar.inverse(Eigen::Affine);
  const fs::path poses_path = options.poses.empty() ? folder / "poses.txt" : options.poses;
  RVSM_ASSIGN_OR_RETURN(const PoseFile poses, ReadPoseFile(poses_path));
  const size_t needed = size_t{files.rbegin()->first} + 1;
  const auto too_few = [&](const fs::path& path, size_t found, const char* what) {
    return Invalid(path.string(), " has ", found, " ", what, " but scan ",
                   files.rbegin()->second.filename().string(), " needs ", needed);
  };
  std::vector<int64_t> times;
  if (std::error_code error; fs::exists(folder / "times.txt", error)) {
    RVSM_ASSIGN_OR_RETURN(times, ReadTimes(folder / "times.txt"));
    if (times.size() < needed) return too_few(folder / "times.txt", times.size(), "times");
  }
  const bool interpolate = !times.empty() && !poses.times.empty();
  if (!interpolate && poses.poses.size() < needed)
    return too_few(poses_path, poses.poses.size(), "poses");
  if (times.empty()) times = poses.times;
  const fs::path labels = LabelFolderOf(folder, options);
  std::vector<Scan> scans;
  for (const auto& [number, path] : files) {
    RVSM_ASSIGN_OR_RETURN(const auto pose, interpolate ? poses.At(times[number], options.cloud.warn)
                                                       : std::optional(poses.poses[number]));
    if (!pose) continue;
    scans.push_back(
        {path, labels.empty() ? labels : labels / (path.stem().string() + ".label"),
         lidar_from_camera * *pose * camera_from_lidar,
         options.start_time_ns + (times.empty() ? number * kScanPeriodNs : times[number])});
    RVSM_RETURN_IF_ERROR(OpenScan(scans.back()).status());
  }
  RVSM_RETURN_IF_ERROR(
      ReportUnposed(scans.size(), files.size(), poses_path.string(), options.cloud.warn));
  return std::make_unique<KittiSequence>(std::move(scans));
}

}  // namespace rvsm
