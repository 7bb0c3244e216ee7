// A spinning 64-beam LiDAR, a depth camera, and a segmenter that makes realistic mistakes.
#ifndef RVSM_SIM_LIDAR_H_
#define RVSM_SIM_LIDAR_H_

#include <cstdint>
#include <vector>

#include "rvsm/batch.h"
#include "sim/scene.h"

namespace rvsm::sim {

inline constexpr double kSensorHeightM = 1.73;
inline constexpr int64_t kScanPeriodNs = 100'000'000;

struct Scan {
  Eigen::Isometry3d map_from_sensor;
  std::vector<Eigen::Vector3f> points;  // Beam by beam, each once around.
  std::vector<uint32_t> truth;
  // The segmenter's output.
  std::vector<uint32_t> labels;
  std::vector<float> confidences;
  std::vector<uint32_t> runners_up;  // The label that has the rest of the probability.

  // With the segmenter's labels alone, as scan number `index` of a drive.
  Batch ToBatch(int64_t index) const {
    return {.source = "simulator",
            .id = static_cast<uint64_t>(index),
            .time_ns = index * kScanPeriodNs,
            .map_from_sensor = map_from_sensor,
            .points = points,
            .labels = labels};
  }
  std::vector<Eigen::Vector3d> MapPoints() const;
  std::vector<float> Probabilities() const;  // Points x kLabelCount.
};

struct LidarOptions {
  int columns = 1920;  // About 120,000 returns in the street.
  double max_range_m = 80;
  double range_noise_m = 0.015;
  bool noisy_labels = true;
};

// Scans from kSensorHeightM above the ground at (x, y). The same seed gives the same scan.
Scan ScanScene(const Scene& scene, double x, double y, uint32_t seed,
               const LidarOptions& options = {});

// The same with a level camera of 640 x 480 pixels and 63 degrees across, turned left by `yaw`.
Scan ScanWithCamera(const Scene& scene, double x, double y, double yaw, uint32_t seed);

}  // namespace rvsm::sim

#endif  // RVSM_SIM_LIDAR_H_
