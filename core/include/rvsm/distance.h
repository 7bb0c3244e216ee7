// How far the nearest obstacle is, and in which direction. docs/distances.md shows it in use.
#ifndef RVSM_DISTANCE_H_
#define RVSM_DISTANCE_H_

#include <Eigen/Geometry>
#include <array>
#include <cstdint>
#include <vector>

#include "rvsm/answers.h"

namespace rvsm {

// What a distance query makes of space that has not been seen.
enum class UnknownSpace : uint8_t {
  kNoAnswer,  // It is no obstacle, but a place inside it has the distance NaN.
  kObstacle,  // It is an obstacle without a class, whatever classes are asked for.
  kFree,      // It is no obstacle, and a place inside it is answered like any other.
};

inline constexpr double kDefaultMaxDistanceM = 5;

struct DistanceOptions {
  // How far to look, up to 8 tiles. Zero means 5 m, or 8 tiles if that is less.
  double max_distance_m = 0;
  // Class indices. kNoClass stands for the surfaces that have no class.
  std::vector<uint8_t> only_classes;  // Empty means all.
  std::vector<uint8_t> without_classes;
  // Unless zero, leaves out the floor and what is at most this high above it, whatever their
  // labels. From 0.25 to 0.7, rounded down to 0.05. A cloud without a sensor has no floor.
  double min_height_m = 0;
  UnknownSpace unknown = UnknownSpace::kNoAnswer;
};

// Parallel arrays with an entry a place.
struct Distances {
  std::vector<float> distance_m;  // From 0 to the greatest distance, or NaN.
  // The unit vector away from the obstacle. It is zero if none is in reach or the place is inside
  // an unknown one, and NaN where the distance is.
  std::vector<Eigen::Vector3f> gradient;
  std::vector<uint8_t> surface_class;  // Of the obstacle, or kNoClass.
  std::vector<Occupancy> occupancy;    // Of the place itself.
  Freshness freshness;                 // Of the classes.
};

// The distances at the centres of cubic cells, from the box's lowest corner on.
struct DistanceGridQuery {
  Eigen::AlignedBox3d box;
  double resolution_m = 0.2;
  DistanceOptions options;
};

struct DistanceGrid {
  std::array<uint32_t, 3> size{};
  Distances cells;  // Cell (i, j, k) is entry (k * size[1] + j) * size[0] + i.
};

struct Sphere {
  Eigen::Vector3d center = Eigen::Vector3d::Zero();
  double radius_m = 0;
};

// A sphere that moves and changes its size evenly from each of these to the next.
using Trajectory = std::vector<Sphere>;

// Parallel arrays with an entry a trajectory.
struct Clearances {
  // The least gap between the moving sphere and an obstacle, up to the greatest distance. It is
  // negative where they overlap. With kNoAnswer, NaN replaces a positive gap if the sphere touches
  // unknown space, and the other arrays then say where it does.
  std::vector<float> clearance_m;
  std::vector<Eigen::Vector3d> position;  // Of the sphere's centre at that gap.
  std::vector<double> index;              // The same place: 2.5 is halfway from sphere 2 to 3.
  std::vector<uint8_t> surface_class;     // Of the obstacle, or kNoClass.
  std::vector<uint8_t> touches_unknown;   // 0 or 1.
  Freshness freshness;                    // Of the classes.

  bool clear(size_t trajectory) const { return clearance_m[trajectory] > 0; }
};

}  // namespace rvsm

#endif  // RVSM_DISTANCE_H_
