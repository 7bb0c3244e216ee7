// Turns a running robot's ROS 2 messages into batches. Each scan waits for its pose and its label
// pictures, and is then read as a bag of just those messages would be.
#ifndef RVSM_READERS_LIVE_LIVE_SCANS_H_
#define RVSM_READERS_LIVE_LIVE_SCANS_H_

#include <condition_variable>
#include <list>
#include <mutex>

#include "readers/bags/bag_scans.h"
#include "readers/live/recent_pictures.h"
#include "readers/live/recent_transforms.h"

namespace rvsm {

struct LiveScan {
  std::unique_ptr<Recording> batches;
  std::string topic, map_frame;
  int64_t stamp_ns = 0;
  // If the robot has a base frame: where that was, and how the batches' sensor is mounted on it.
  std::optional<Eigen::Vector3d> base;
  std::optional<Eigen::Isometry3d> base_from_sensor;
};

// Each scan that was received is in one of the four counts after that.
struct LiveCounts {
  uint64_t received = 0;
  uint64_t waiting = 0;
  uint64_t taken = 0;
  uint64_t overtaken = 0;  // Dropped, since they came faster than they were taken.
  uint64_t unusable = 0;   // Dropped, since they had no pose in time or could not be read.

  uint64_t without_picture = 0;  // Among those taken, where labels come from pictures.
  std::string problem;           // Of the last unusable one.
};

// Any number of threads may add messages, while one takes the scans. Its memory is bounded by the
// number of topics and the size of their messages.
class LiveScans {
 public:
  // Pictures are depths unless `options.label_topics` names them. `options.cloud.warn` must be
  // thread-safe. `sensor_frames` are by topic, and stand for that option. A scan waits for up to
  // `patience`.
  LiveScans(RecordingOptions options, const std::string& base_frame,
            std::map<std::string, std::string> sensor_frames,
            std::chrono::duration<double> patience);

  // Waits for nothing. `type` is such as "sensor_msgs/msg/PointCloud2", and `data` is CDR.
  void Add(const std::string& topic, const std::string& type, std::string data, int64_t now_ns);

  // A topic's newest scan that is ready, or nothing if there is none within the timeout.
  std::optional<LiveScan> Take(std::chrono::duration<double> timeout);

  LiveCounts counts() const;

 private:
  using Clock = std::chrono::steady_clock;

  struct Waiting {
    SharedMessage scan;
    absl::Status failure;  // Of the last attempt to place it.
    Clock::time_point next_attempt;
  };
  using Queue = std::list<Waiting>;

  // These need the lock.
  absl::Status AddTransforms(const LiveMessage& message);
  void Enqueue(SharedMessage scan);
  bool IsOverdue(const LiveMessage& scan) const { return Clock::now() >= scan.arrived + patience_; }
  bool IsReady(const LiveMessage& scan) const;
  std::optional<Waiting> PopReady();
  void CountDropped(const absl::Status& failure);

  absl::StatusOr<LiveScan> Place(const SharedMessage& scan);
  absl::StatusOr<LiveScan> PlaceWith(const SharedMessage& scan,
                                     const std::vector<SharedMessage>& labels);

  RecordingOptions options_;
  const std::map<std::string, std::string> sensor_frames_;
  const Clock::duration patience_;

  mutable std::mutex mutex_;  // Not Abseil's, which the readers do not link.
  std::condition_variable added_;
  RecentTransforms transforms_;
  RecentPictures pictures_;
  Queue queue_;  // In order of arrival.
  LiveCounts counts_;

  // Only the taker uses these. The sensors are by topic, and are looked for anew now and then.
  std::map<std::string, SensorFrames> sensors_;
  std::pair<uint64_t, int64_t> sensors_of_;
};

}  // namespace rvsm

#endif  // RVSM_READERS_LIVE_LIVE_SCANS_H_
