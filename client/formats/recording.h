// Labelled scans in files, read one batch at a time.
#ifndef RVSM_CLIENT_FORMATS_RECORDING_H_
#define RVSM_CLIENT_FORMATS_RECORDING_H_

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "rvsm/batch.h"

namespace rvsm {

struct RecordingOptions {
  std::string labels = "labels";                 // A sequence's label folder.
  std::optional<Eigen::Vector3d> sensor_origin;  // Where a cloud was seen from.
  int64_t start_time_ns = 0;                     // Added to the recording's own times.
};

// Opening checks all that can be checked without reading the points. Not thread-safe.
class Recording {
 public:
  virtual ~Recording() = default;

  virtual size_t size() const = 0;
  // The batch borrows from the recording until the next Read. It has no source, and its id is a
  // hash of its content, so the same data always gets the same id.
  virtual absl::StatusOr<Batch> Read(size_t index) = 0;
};

// A SemanticKITTI sequence folder or a .npy cloud.
absl::StatusOr<std::unique_ptr<Recording>> OpenRecording(const std::filesystem::path& path,
                                                         const RecordingOptions& options);

absl::StatusOr<std::unique_ptr<Recording>> OpenKittiSequence(const std::filesystem::path& folder,
                                                             const RecordingOptions& options);
absl::StatusOr<std::unique_ptr<Recording>> OpenNpyCloud(const std::filesystem::path& path,
                                                        const RecordingOptions& options);

// Refuses a time more than 4.5e9 s from zero, so that two can be added.
absl::StatusOr<int64_t> ToNanoseconds(double seconds);

}  // namespace rvsm

#endif  // RVSM_CLIENT_FORMATS_RECORDING_H_
