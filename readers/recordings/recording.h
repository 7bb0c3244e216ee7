// Labelled scans in files, read one batch at a time.
#ifndef RVSM_READERS_RECORDINGS_RECORDING_H_
#define RVSM_READERS_RECORDINGS_RECORDING_H_

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "readers/clouds/cloud.h"
#include "rvsm/camera.h"

namespace rvsm {

// Whether a PCD's points were seen from its VIEWPOINT, or are in the frame that it places.
enum class ViewpointIs { kUnsaid, kOrigin, kPose };

// One that does not apply to the kind of recording is refused.
struct RecordingOptions {
  std::string labels;                            // The folder of label files; "labels" if empty.
  std::filesystem::path poses;                   // In place of the recording's own.
  std::optional<Eigen::Vector3d> sensor_origin;  // Where a cloud was seen from.
  ViewpointIs viewpoint = ViewpointIs::kUnsaid;
  std::filesystem::path intrinsics;
  std::optional<double> depth_scale;  // Depth units in a metre; 1000 or for floats 1 if unset.
  std::string topic, tf_topic, map_frame;
  std::string sensor_frame;  // Where the clouds were seen from, or kNoField for not known.
  std::vector<std::string> label_topics;  // Of pictures, or kNoField alone.
  std::vector<std::string> camera_infos;  // Each is "PICTURE_TOPIC=INFO_TOPIC".
  std::string pose_frame;                 // The frame that `poses` are of, if not the clouds' own.
  int64_t start_time_ns = 0;              // Added to the recording's own times.
  CloudOptions cloud;
  std::optional<LabelColors> colors;  // Of label pictures; those of `cloud.classes` if unset.
  // If set, it says whether a map has a batch of this time and size. A scan on the move is then cut
  // into the batches that it was sent as, whatever its poses are now.
  std::function<bool(int64_t time_ns, uint64_t points)> was_sent;
  // Told how many of the scans have been checked.
  std::function<void(size_t done, size_t total)> on_checked = [](size_t, size_t) {};
};

// Opening checks all of it, so reading fails only if the files change. Not thread-safe.
class Recording {
 public:
  virtual ~Recording() = default;

  virtual size_t size() const = 0;
  // Call size() times. The batch borrows from the recording until the next call. It has no source,
  // and its id is a ContentId, so the same data always gets the same id.
  virtual absl::StatusOr<Batch> Next() = 0;
};

using RecordingOrError = absl::StatusOr<std::unique_ptr<Recording>>;

// A batch's id. Its upper half depends on the time and the points alone, so a scan can be found
// again once its pose has changed.
uint64_t ContentId(const Batch& batch, uint32_t piece = 0);
inline bool SamePoints(uint64_t id, uint64_t other_id) { return id >> 32 == other_id >> 32; }

// Whether it is a file of a ROS bag.
bool IsBagFile(const std::filesystem::path& path);

// Any of the kinds below, told by what it holds.
RecordingOrError OpenRecording(const std::filesystem::path& path, const RecordingOptions& options);

RecordingOrError OpenKittiSequence(const std::filesystem::path& folder,
                                   const RecordingOptions& options);
// A folder with depth/, or one picture in that.
RecordingOrError OpenRgbd(const std::filesystem::path& path, const RecordingOptions& options);
// A bag's folder, or one of its files.
RecordingOrError OpenRosBag(const std::filesystem::path& path, const RecordingOptions& options);
// A cloud file, or a folder of them.
RecordingOrError OpenCloudFiles(const std::filesystem::path& path, const RecordingOptions& options);

}  // namespace rvsm

#endif  // RVSM_READERS_RECORDINGS_RECORDING_H_
