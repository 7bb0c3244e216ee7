// Questions for a ground vehicle's planner: costmaps, path checks and ray casts.
#ifndef RVSM_PLANNING_H_
#define RVSM_PLANNING_H_

#include <Eigen/Geometry>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "rvsm/answers.h"
#include "rvsm/distance.h"

namespace rvsm {

inline constexpr uint8_t kBlockedCost = 254;
inline constexpr uint8_t kUnknownCost = 255;

// What the vehicle can drive over and under.
struct Traversal {
  // The greatest step up, and the vehicle's height. Whatever lies between these heights above the
  // local ground is an obstacle.
  double band_min_m = 0.3;
  double band_max_m = 2;
  // Rise over run. A surface that climbs faster than this is not ground.
  double max_slope = 0.25;
  // The cost of each class as ground, from 0 to kBlockedCost, which forbids it. Empty means all 0.
  // It may leave out the classes that were added to the map, whose ground is then unknown.
  std::vector<uint8_t> class_costs;
  // The greatest step down. Zero means the same as the step up.
  double step_down_m = 0;
};

struct CostmapQuery {
  // Without `from`, the box's heights choose the level: the lowest large floor between them.
  Eigen::AlignedBox3d box;
  double resolution_m = 0.2;
  Traversal traversal;
  // Where the vehicle stands, in or near the box. The ground is followed from the floor under it.
  std::optional<Eigen::Vector3d> from;
  // Above zero, asks for distances up to this, which is at most 25 m. Cells outside the box count.
  double max_distance_m = 0;
  // What unknown cells mean to the distances. The far side of a drop's edge is one.
  UnknownSpace unknown = UnknownSpace::kObstacle;
};

// Square cells from the box's lowest corner on. Cell (i, j) is entry j * width + i of each array.
// A cell is blocked if any part of it is, and free only if all of it is.
struct Costmap {
  Eigen::Vector3d origin;  // The box's lowest corner.
  double resolution_m = 0;
  uint32_t width = 0, height = 0;
  std::vector<uint8_t> cost;          // The ground's class cost, kBlockedCost or kUnknownCost.
  std::vector<uint8_t> ground_class;  // At the cell's centre, or kNoClass.
  std::vector<float> ground_height;   // Metres above origin.z(), or NaN.
  Freshness freshness;
  // If they were asked for: from the cell's centre to the nearest part of a blocked cell, and the
  // unit vector away from that. The vector is zero in a blocked cell and where none is in reach.
  std::vector<float> distance_m;
  std::vector<Eigen::Vector2f> gradient;
};

// Works out the distances anew from the costs, as after changing some. All around it is unknown.
absl::Status AddDistances(Costmap& costmap, double max_distance_m,
                          UnknownSpace unknown = UnknownSpace::kObstacle);

// A disc swept along a polyline, checked against the costmap.
struct PathQuery {
  // Their heights choose the level: ground is looked for from band_max_m below them to 3 m above.
  std::vector<Eigen::Vector3d> waypoints;
  double radius_m = 0;
  double max_clearance_m = 5;  // How far beyond the radius to look.
  Traversal traversal;
};

struct PathCheck {
  struct Place {
    double distance_m = 0;  // Along the path, measured horizontally.
    Eigen::Vector3d position;
  };

  // Where the disc first touches a blocked cell, and an unknown one.
  std::optional<Place> first_blocked, first_unknown;
  // The least gap between the disc and a blocked cell, from 0 to max_clearance_m.
  double clearance_m = 0;
  double length_m = 0;
  std::vector<double> class_lengths_m;  // How much of the path runs over each class of ground.
  Freshness freshness;

  bool clear() const { return !first_blocked && !first_unknown; }
};

struct Ray {
  Eigen::Vector3d origin;
  Eigen::Vector3d direction;  // Of any length but zero.
};

// An entry a ray. Distances are from its origin, and infinite if there is none within range.
struct RayHits {
  std::vector<float> hit_distance_m;      // To the first occupied voxel.
  std::vector<float> unknown_distance_m;  // To the first unknown voxel before that.
  std::vector<uint8_t> hit_class;         // kNoClass without a hit or without a model.
  Freshness freshness;
};

}  // namespace rvsm

#endif  // RVSM_PLANNING_H_
