#include "absl/strings/str_format.h"
#include "core/status_macros.h"
#include "readers/poses/pose_file.h"
#include "readers/recordings/grey_png.h"
#include "readers/recordings/scan_files.h"
#include "readers/recordings/scans.h"

namespace rvsm {
namespace {
namespace fs = std::filesystem;

// For the median depth.
constexpr double kLeastLikelyDepthM = 0.3, kMostLikelyDepthM = 12;

// Cameras write zero for no measurement, and some the largest value.
bool IsMeasured(uint16_t depth) { return depth != 0 && depth != UINT16_MAX; }

struct Camera {
  Intrinsics k;
  double units_per_m;
  fs::path labels;
};

// In the optical frame: x right, y down and z forward.
class DepthCloud final : public Cloud {
 public:
  static absl::StatusOr<std::unique_ptr<DepthCloud>> Open(const fs::path& path,
                                                          const Camera& camera) {
    auto cloud = std::make_unique<DepthCloud>();
    cloud->k_ = camera.k, cloud->units_per_m_ = camera.units_per_m, cloud->name_ = path.string();
    RVSM_ASSIGN_OR_RETURN(cloud->depth_, ReadGreyPng(path));
    const GreyImage& depth = cloud->depth_;
    if (depth.bits != 16)
      return Invalid(path.string(), " has ", depth.bits, " bits a pixel; a depth picture needs 16");
    if (camera.k.cx < 0 || camera.k.cx > static_cast<double>(depth.width) || camera.k.cy < 0 ||
        camera.k.cy > static_cast<double>(depth.height))
      return Invalid(path.string(), " is ", depth.width, " x ", depth.height,
                     ", but the intrinsics put its centre at ", camera.k.cx, ", ", camera.k.cy);
    RVSM_ASSIGN_OR_RETURN(cloud->labels_, ReadGreyPng(camera.labels / path.filename()));
    return cloud;
  }

  const GreyImage& depth() const { return depth_; }

 private:
  absl::StatusOr<bool> Next(Row& row) override {
    while (pixel_ < depth_.values.size() && !IsMeasured(depth_.values[pixel_])) ++pixel_;
    if (pixel_ == depth_.values.size()) return false;
    const size_t u = pixel_ % depth_.width, v = pixel_ / depth_.width;
    const double z = depth_.values[pixel_++] / units_per_m_;
    // The label pixel under this one's centre.
    const size_t column = (2 * u + 1) * labels_.width / (2 * depth_.width),
                 line = (2 * v + 1) * labels_.height / (2 * depth_.height);
    row = {(static_cast<double>(u) - k_.cx) / k_.fx * z,
           (static_cast<double>(v) - k_.cy) / k_.fy * z, z,
           static_cast<double>(labels_.values[line * labels_.width + column])};
    return true;
  }
  std::string Place() const override { return name_; }

  std::string name_;
  Intrinsics k_{};
  double units_per_m_ = 0;
  GreyImage depth_, labels_;
  size_t pixel_ = 0;
};

// A camera at the origin that looks along x, with z up.
Eigen::Isometry3d LevelCamera() {
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
  pose.linear() << 0, 0, 1, -1, 0, 0, 0, -1, 0;
  return pose;
}

void WarnOfScale(const std::vector<uint64_t>& histogram, double units_per_m, const Warn& warn) {
  uint64_t total = 0, below = 0;
  for (const uint64_t count : histogram) total += count;
  if (total == 0) return warn("the depth pictures hold no measurement");
  size_t median = 0;
  while (2 * (below + histogram[median]) < total) below += histogram[median++];
  const double median_m = static_cast<double>(median) / units_per_m;
  if (median_m < kLeastLikelyDepthM || median_m > kMostLikelyDepthM)
    warn(
        absl::StrFormat("with a depth scale of %g the median depth is %.3g m, which is "
                        "implausible; --depth-scale is the units in a metre, such as 1000 or 5000",
                        units_per_m, median_m));
}

}  // namespace

RecordingOrError OpenRgbd(const fs::path& path, const RecordingOptions& options) {
  std::error_code error;
  const bool whole = is_directory(path, error);
  const fs::path frames = whole ? path / "depth" : path.parent_path() / ".";
  const fs::path folder = whole ? path : (frames / "..").lexically_normal();
  Camera camera{.units_per_m = options.depth_scale.value_or(1000),
                .labels = folder / (options.labels.empty() ? "labels" : options.labels)};
  if (!(camera.units_per_m > 0 && std::isfinite(camera.units_per_m)))
    return Invalid("--depth-scale must be above zero");
  if (options.intrinsics.empty() && !exists(folder / "intrinsics.txt", error))
    return Invalid((folder / "intrinsics.txt").string(),
                   " is missing; it or --intrinsics must give the camera matrix");
  RVSM_ASSIGN_OR_RETURN(
      camera.k,
      ReadIntrinsics(options.intrinsics.empty() ? folder / "intrinsics.txt" : options.intrinsics));
  RVSM_ASSIGN_OR_RETURN(const std::vector<fs::path> files,
                        ListFiles(frames.lexically_normal(), {".png"}));
  const fs::path poses = PosesOf(folder, options);
  RVSM_ASSIGN_OR_RETURN(std::vector<ScanFile> scans, PlaceScanFiles(files, folder, poses, options));
  if (!whole)
    std::erase_if(
        scans, [&path](const ScanFile& scan) { return scan.path.filename() != path.filename(); });
  if (scans.empty())
    return Invalid(path.string(), whole ? " has no depth/*.png" : " is not a .png with a pose");
  if (scans.size() > 1 && poses.empty())
    options.cloud.warn(absl::StrCat(path.string(), " has no poses.txt, so all ", scans.size(),
                                    " frames are taken from one fixed camera; for separate scenes, "
                                    "ingest one depth PNG into each map"));

  const auto shared = std::make_shared<const Camera>(camera);
  std::vector<uint64_t> histogram(UINT16_MAX);
  std::vector<PlacedCloud> clouds;
  for (const ScanFile& scan : scans) {
    options.on_checked(clouds.size(), scans.size());
    RVSM_ASSIGN_OR_RETURN(const auto frame, DepthCloud::Open(scan.path, camera));
    PlacedCloud& cloud =
        clouds.emplace_back(PlacedCloud{.open = [file = scan.path, shared]() -> CloudOrError {
                                          return DepthCloud::Open(file, *shared);
                                        },
                                        .time_ns = scan.time_ns,
                                        .map_from_cloud = scan.pose.value_or(LevelCamera()),
                                        .origin = Eigen::Vector3d::Zero()});
    for (const uint16_t depth : frame->depth().values) {
      if (IsMeasured(depth)) ++histogram[depth], ++cloud.points;
    }
  }
  WarnOfScale(histogram, camera.units_per_m, options.cloud.warn);
  return RecordingOf(std::move(clouds));
}

}  // namespace rvsm
