// The separate things in a map. docs/objects.md shows it in use.
#ifndef RVSM_OBJECTS_H_
#define RVSM_OBJECTS_H_

#include <Eigen/Geometry>
#include <cstdint>
#include <vector>

#include "rvsm/answers.h"

namespace rvsm {

struct ObjectQuery {
  Eigen::AlignedBox3d box;  // It holds the objects' centres.
  // Class indices. Empty means all, but for those that mostly lie flat on the floor.
  std::vector<uint8_t> classes;
  // Surfaces of one class are one object if they come this near, seen from above. Zero means 2.5
  // cells, which is 0.5 m by default.
  double gap_m = 0;
  // Smaller things are left out. Zero means 1/20 of the typical object of the class, from 6 to 40.
  uint32_t min_cells = 0;
};

// An upright box around what has been seen of one thing.
struct Object {
  uint8_t class_index = kNoClass;
  Eigen::Vector3d center = Eigen::Vector3d::Zero();
  Eigen::Vector3d size = Eigen::Vector3d::Zero();  // Its length, its lesser width and its height.
  double yaw = 0;  // Of its length, in radians from the x axis towards y, within a quarter turn.
  float confidence = 0;  // The class's mean probability over it.
  int64_t last_seen_ns = kNeverSeen;
  uint32_t cells = 0;  // That its surfaces are in.
};

struct Objects {
  std::vector<Object> objects;  // By class, and then from the largest.
  Freshness freshness;
};

}  // namespace rvsm

#endif  // RVSM_OBJECTS_H_
