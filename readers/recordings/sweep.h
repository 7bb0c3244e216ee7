// Corrects a scan whose points have their own times for the sensor's motion. A batch has one sensor
// position, and a ray from the wrong one would pass through what the sensor could not see past. So
// a scan on the move becomes several batches, each for a short stretch of the way.
#ifndef RVSM_READERS_RECORDINGS_SWEEP_H_
#define RVSM_READERS_RECORDINGS_SWEEP_H_

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "readers/recordings/recording.h"
#include "readers/recordings/survey.h"

namespace rvsm {

// Where a cloud's frame and its sensor are at one time.
struct Stance {
  Eigen::Isometry3d map_from_cloud, map_from_sensor;
};

// Nothing for a time that the poses do not cover.
using StanceAt = std::function<absl::StatusOr<std::optional<Stance>>(int64_t time_ns)>;

struct Sweep {
  struct Part {
    int64_t time_ns = 0;
    Eigen::Isometry3d map_from_sensor;
  };

  // Where a point of the cloud was in the map, given its time field.
  Eigen::Vector3d InMap(const Eigen::Vector3d& point, double time) const;
  // Likewise in the sensor's frame at that time.
  Eigen::Vector3d FromSensor(const Eigen::Vector3d& in_map, double time) const;
  // The first of that part's points, when all `points` are in order of time.
  size_t StartOf(size_t part, size_t points) const { return part * points / parts.size(); }

  double first = 0, last = 0;  // Of the time field.
  // At even steps between those.
  std::array<Eigen::Matrix<double, 3, 4>, 9> map_from_cloud, sensor_from_map;
  std::vector<Part> parts;
};

// Returns nearer than this may be of the vehicle itself, so they stay as the sensor saw them.
inline constexpr double kCarriedReachM = 2;

// For one recording's scans, in order. Not thread-safe.
class SweepPlanner {
 public:
  struct Plan {
    bool covered = true;  // If not, the sensor moved and the poses end within the scan.
    std::shared_ptr<const Sweep> sweep;  // Null if there is nothing to correct.
  };

  // `times_ns` are those of all the scans.
  SweepPlanner(std::vector<int64_t> times_ns, const RecordingOptions& options);

  // The time, which `stance_at` covers, is the recording's own.
  absl::StatusOr<Plan> For(const CloudSurvey& survey, int64_t time_ns, const StanceAt& stance_at,
                           const std::string& name);

 private:
  // The survey's steps on the recording's clock. Empty if they are not those of one scan.
  std::vector<int64_t> StepTimes(const CloudSurvey& survey, int64_t time_ns,
                                 const std::string& name);
  void WarnOnce(const std::string& text);

  const RecordingOptions& options_;
  double period_s_ = INFINITY;
  bool warned_ = false;
};

}  // namespace rvsm

#endif  // RVSM_READERS_RECORDINGS_SWEEP_H_
