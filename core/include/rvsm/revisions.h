// Changes to batches that a map already has.
#ifndef RVSM_REVISIONS_H_
#define RVSM_REVISIONS_H_

#include <Eigen/Geometry>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "rvsm/batch.h"

namespace rvsm {

// Batch times, both ends included.
struct TimeRange {
  int64_t from_ns = std::numeric_limits<int64_t>::min();
  int64_t to_ns = std::numeric_limits<int64_t>::max();

  bool Contains(int64_t time_ns) const { return from_ns <= time_ns && time_ns <= to_ns; }
};

struct PoseCorrection {
  uint64_t id = 0;
  // Replaces the batch's pose. Map-frame points have the identity for theirs.
  Eigen::Isometry3d map_from_sensor = Eigen::Isometry3d::Identity();
};

struct Correction {
  std::string source;
  std::vector<PoseCorrection> poses;
  // If not zero, a batch already corrected with a higher number keeps that pose.
  uint64_t revision = 0;
  // Skip the batches that the map never had or that have left the log, instead of failing.
  bool partial = false;
};

struct Retraction {
  std::string source;
  TimeRange times;
  bool partial = false;  // Skip the batches that have left the log, instead of failing.
};

// Numbers of batches.
struct RevisionCounts {
  uint64_t changed = 0;
  uint64_t unchanged = 0;  // Already as asked, retracted, or corrected by a higher revision.
  uint64_t skipped = 0;    // Under `partial`.

  bool operator==(const RevisionCounts&) const = default;
};

enum class BatchState {
  kRevisable = 1,  // In the map, and can be corrected or retracted.
  kSettled,        // In the map for good: it has left the log.
  kRetracted,
};

struct BatchInfo {
  std::string source;
  uint64_t id = 0;
  int64_t time_ns = 0;
  BatchState state = BatchState::kRevisable;
  PointCounts points;
  std::optional<Eigen::Isometry3d> map_from_sensor;  // Only if revisable.
};

}  // namespace rvsm

#endif  // RVSM_REVISIONS_H_
