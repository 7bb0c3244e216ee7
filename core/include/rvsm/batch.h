// One scan on its way into a map, and what became of its points.
#ifndef RVSM_BATCH_H_
#define RVSM_BATCH_H_

#include <Eigen/Geometry>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "rvsm/body.h"

namespace rvsm {

// The label of a point whose class is not known. Every map takes it for an obstacle without a
// class, unless its class table gives this number a class.
inline constexpr uint32_t kNoLabel = uint32_t{1} << 31;

struct MapPart;

// What its whole scan showed of a point that is sent without its ray. docs/geometry.md has the
// terms.
struct LooseShape {
  enum Kind : uint8_t { kThing, kFloor, kSpan, kMiss };

  Kind kind = kThing;
  int8_t rise_cm = -128;  // That stands for unknown.
  uint8_t up_cm = 0, down_cm = 0, width_cm = 0;
};

// What a thinned scan can no longer show by itself. An Uploader works it out.
struct Thinned {
  int image_columns = 0;  // A power of two, from 64 to 1,024.
  // The floor is where p . this = 1, in the sensor's frame. Zero if the scan showed none.
  Eigen::Vector3f floor = Eigen::Vector3f::Zero();
  std::span<const LooseShape> loose;  // Of the batch's last points, which have no rays.
};

// Borrows its arrays. Give either `points` with `map_from_sensor`, or `map_points`.
struct Batch {
  // Together these name the batch: sent again, it counts once. Another time, pose or points under
  // the same name are refused with ALREADY_EXISTS.
  std::string source;
  uint64_t id = 0;
  // When it was measured, on a clock shared by all the map's sources.
  int64_t time_ns = 0;

  Eigen::Isometry3d map_from_sensor = Eigen::Isometry3d::Identity();
  std::span<const Eigen::Vector3f> points;  // Sensor frame, metres.

  std::span<const Eigen::Vector3d> map_points;   // Map frame, metres.
  std::optional<Eigen::Vector3d> sensor_origin;  // Without it they say nothing of free space.

  // Give `labels`, optionally with `confidences`, or `probabilities` alone.
  std::span<const uint32_t> labels;
  std::span<const float> confidences;    // One a point, from 0 to 1.
  std::span<const float> probabilities;  // Points x classes, row by row.

  // Replaces the map's for this batch, unless it is empty. Only sensor-frame points have a body.
  Body body;

  // In place of points, when a map file is merged. The pose is then the file's.
  std::shared_ptr<const MapPart> part;
  std::optional<Thinned> thinned;  // Only with sensor-frame points.

  size_t size() const { return points.size() + map_points.size(); }
};

// Owns the arrays of a batch that had to be copied or decoded.
struct BatchArrays {
  std::vector<Eigen::Vector3f> points;
  std::vector<Eigen::Vector3d> map_points;
  std::vector<uint32_t> labels;
  std::vector<float> confidences, probabilities;
  std::vector<LooseShape> loose;

  // Points the batch at these arrays.
  void LendTo(Batch& batch) const {
    batch.points = points;
    batch.map_points = map_points;
    batch.labels = labels;
    batch.confidences = confidences;
    batch.probabilities = probabilities;
    if (batch.thinned) batch.thinned->loose = loose;
  }
};

struct PointCounts {
  uint64_t accepted = 0;
  // Among the accepted: obstacles that teach no class.
  uint64_t ignored_label = 0;
  uint64_t undeclared_label = 0;
  // Dropped.
  uint64_t non_finite = 0;
  uint64_t out_of_range = 0;
  uint64_t on_body = 0;  // Among those out of range: returns from the vehicle itself.

  PointCounts& operator+=(const PointCounts& other) {
    accepted += other.accepted;
    ignored_label += other.ignored_label;
    undeclared_label += other.undeclared_label;
    non_finite += other.non_finite;
    out_of_range += other.out_of_range;
    on_body += other.on_body;
    return *this;
  }
  PointCounts& operator-=(const PointCounts& other) {
    accepted -= other.accepted;
    ignored_label -= other.ignored_label;
    undeclared_label -= other.undeclared_label;
    non_finite -= other.non_finite;
    out_of_range -= other.out_of_range;
    on_body -= other.on_body;
    return *this;
  }
  uint64_t sent() const { return accepted + non_finite + out_of_range; }
  bool operator==(const PointCounts&) const = default;
};

// What became of a batch that was not refused.
struct BatchOutcome {
  bool duplicate = false;  // The map had it already, and has not changed.
  bool retracted = false;  // It is a duplicate of one that was retracted.
  PointCounts points;
  std::vector<uint32_t> undeclared_labels;  // Up to 32 of them, each once.
  std::string clock_warning;                // Empty unless the batch's time looks wrong.
};

}  // namespace rvsm

#endif  // RVSM_BATCH_H_
