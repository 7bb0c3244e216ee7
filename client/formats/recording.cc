#include "client/formats/recording.h"

#include <cmath>

#include "core/status_macros.h"

namespace rvsm {

absl::StatusOr<std::unique_ptr<Recording>> OpenRecording(const std::filesystem::path& path,
                                                         const RecordingOptions& options) {
  std::error_code error;
  return is_directory(path, error) ? OpenKittiSequence(path, options) : OpenNpyCloud(path, options);
}

absl::StatusOr<int64_t> ToNanoseconds(double seconds) {
  if (!(std::abs(seconds) <= 4.5e9))
    return Invalid("the time ", seconds, " is too large to be in seconds");
  return std::llround(seconds * 1e9);
}

}  // namespace rvsm
