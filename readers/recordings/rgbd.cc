#include "core/status_macros.h"
#include "readers/pictures/intrinsics.h"
#include "readers/pictures/picture.h"
#include "readers/poses/pose_file.h"
#include "readers/recordings/scan_files.h"
#include "readers/recordings/scans.h"
#include "readers/text/line_reader.h"

namespace rvsm {
namespace {
namespace fs = std::filesystem;

struct RgbdFolder {
  absl::StatusOr<DepthPicture> ReadDepths(const fs::path& path) const {
    RVSM_ASSIGN_OR_RETURN(const Picture picture, ReadPicture(path));
    absl::StatusOr<DepthPicture> depths = ToDepths(picture, depth_scale);
    return depths.ok() ? std::move(depths) : Invalid(path.string(), " ", depths.status().message());
  }

  absl::StatusOr<LabelPicture> ReadLabels(const fs::path& depth_path) const {
    if (labels.empty()) return LabelPicture();
    fs::path path = labels / depth_path.filename();
    for (const char* extension : {".npy", ".png"}) {
      if (std::error_code error; !exists(path, error)) path.replace_extension(extension);
    }
    RVSM_ASSIGN_OR_RETURN(const Picture picture, ReadPicture(path));
    absl::StatusOr<LabelPicture> read = ToLabels(picture, colors, options);
    return read.ok() ? std::move(read) : Invalid(path.string(), " ", read.status().message());
  }

  absl::StatusOr<BatchArrays> Points(const fs::path& path, const DepthPicture& depths) const {
    const auto fitted = FitCamera(camera, depths.width, depths.height, true, options.warn);
    if (!fitted.ok())
      return Invalid(intrinsics.string(), " does not fit ", path.string(), ": ",
                     fitted.status().message(), "; to say which size they are for, write ",
                     "\"fx fy cx cy width height\"");
    RVSM_ASSIGN_OR_RETURN(const LabelPicture read, ReadLabels(path));
    return PointsFromDepth(*fitted, depths.view(), read.view(), depths.units_per_m);
  }

  fs::path intrinsics, labels;
  Camera camera;
  std::optional<double> depth_scale;
  LabelColors colors;
  CloudOptions options;
};

// A camera at the origin that looks along x, with z up.
Eigen::Isometry3d LevelCamera() {
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
  pose.linear() << 0, 0, 1, -1, 0, 0, 0, -1, 0;
  return pose;
}

// PNGs, or else .npy files.
absl::StatusOr<std::vector<fs::path>> ListDepthFiles(const fs::path& folder,
                                                     const fs::path& given) {
  RVSM_ASSIGN_OR_RETURN(std::vector<fs::path> files, ListFiles(folder, {".png"}));
  if (files.empty() || ExtensionOf(given) == ".npy") {
    RVSM_ASSIGN_OR_RETURN(files, ListFiles(folder, {".npy"}));
  }
  if (!files.empty()) return files;
  return Invalid(given.string(),
                 " has no depth/*.png or depth/*.npy; save depths as 16-bit PNG, or floats with "
                 "numpy.save");
}

}  // namespace

RecordingOrError OpenRgbd(const fs::path& path, const RecordingOptions& options) {
  std::error_code error;
  const bool whole = is_directory(path, error);
  const fs::path frames = whole ? path / "depth" : path.parent_path() / ".";
  const fs::path folder = whole ? path : (frames / "..").lexically_normal();
  if (options.intrinsics.empty() && !exists(folder / "intrinsics.txt", error))
    return Invalid((folder / "intrinsics.txt").string(),
                   " is missing; it or --intrinsics must give the camera matrix");
  const auto rgbd = std::make_shared<RgbdFolder>(RgbdFolder{
      .intrinsics = options.intrinsics.empty() ? folder / "intrinsics.txt" : options.intrinsics,
      .labels = LabelFolderOf(folder, options),
      .depth_scale = options.depth_scale,
      .colors = options.colors.value_or(LabelColors(options.cloud.classes)),
      .options = options.cloud});
  RVSM_ASSIGN_OR_RETURN(rgbd->camera, ReadIntrinsics(rgbd->intrinsics));
  RVSM_ASSIGN_OR_RETURN(const auto files, ListDepthFiles(frames.lexically_normal(), path));
  const fs::path poses = PosesOf(folder, options);
  RVSM_ASSIGN_OR_RETURN(ScanFiles placed, PlaceScanFiles(files, folder, poses, options));
  std::vector<ScanFile>& scans = placed.scans;
  if (!whole)
    std::erase_if(
        scans, [&path](const ScanFile& scan) { return scan.path.filename() != path.filename(); });
  if (scans.empty()) return Invalid(path.string(), " is not a .png or a .npy with a pose");
  if (scans.size() > 1 && poses.empty())
    options.cloud.warn(absl::StrCat(path.string(), " has no poses.txt, so all ", scans.size(),
                                    " frames are taken from one fixed camera; for separate scenes, "
                                    "ingest one depth PNG into each map"));

  DepthScaleCheck scale;
  std::vector<PlacedCloud> clouds;
  for (const ScanFile& scan : scans) {
    options.on_checked(clouds.size(), scans.size());
    RVSM_ASSIGN_OR_RETURN(const DepthPicture depths, rgbd->ReadDepths(scan.path));
    RVSM_ASSIGN_OR_RETURN(const BatchArrays points, rgbd->Points(scan.path, depths));
    scale.Add(depths);
    const auto open = [file = scan.path, rgbd]() -> CloudOrError {
      RVSM_ASSIGN_OR_RETURN(const DepthPicture again, rgbd->ReadDepths(file));
      RVSM_ASSIGN_OR_RETURN(BatchArrays arrays, rgbd->Points(file, again));
      return CloudInMemory(std::move(arrays));
    };
    clouds.push_back({open, scan.time_ns, scan.pose.value_or(LevelCamera()),
                      Eigen::Isometry3d::Identity(), points.points.size()});
  }
  scale.Report(options.cloud.warn);
  return RecordingOf(std::move(clouds), options.cloud.classes);
}

}  // namespace rvsm
