// A folder with a file for each scan, and the pose and time that each one gets.
#ifndef RVSM_READERS_RECORDINGS_SCAN_FILES_H_
#define RVSM_READERS_RECORDINGS_SCAN_FILES_H_

#include <filesystem>
#include <initializer_list>
#include <optional>
#include <vector>

#include "readers/poses/trajectory.h"
#include "readers/recordings/recording.h"

namespace rvsm {

inline constexpr int64_t kScanPeriodNs = 100'000'000;  // Where nothing gives times.

// With one of the lower-case extensions in any case, and not hidden. Numbers in names sort by
// value.
absl::StatusOr<std::vector<std::filesystem::path>> ListFiles(
    const std::filesystem::path& folder, std::initializer_list<std::string_view> extensions);

struct ScanFile {
  std::filesystem::path path;
  int64_t time_ns = 0;
  std::optional<Eigen::Isometry3d> pose;
};

// The given pose file, or else the folder's own, or else nothing.
std::filesystem::path PosesOf(const std::filesystem::path& folder, const RecordingOptions& options);

// The folder of label files. Empty if none are wanted or, with a warning, if the usual one is
// absent.
std::filesystem::path LabelFolderOf(const std::filesystem::path& folder,
                                    const RecordingOptions& options);

struct ScanFiles {
  std::vector<ScanFile> scans;
  std::vector<TimedPose> trajectory;  // On the recording's clock. Empty if its times are assumed.
};

// Pairs the files with `poses`, which may be empty, and with the folder's times.txt, as
// docs/formats.md describes. Scans outside a trajectory's times are left out, with a warning.
absl::StatusOr<ScanFiles> PlaceScanFiles(const std::vector<std::filesystem::path>& files,
                                         const std::filesystem::path& folder,
                                         const std::filesystem::path& poses,
                                         const RecordingOptions& options);

}  // namespace rvsm

#endif  // RVSM_READERS_RECORDINGS_SCAN_FILES_H_
