// Scenes of boxes, seen by LiDARs and depth cameras, for tests in which the right answer is known.
#ifndef RVSM_TESTS_SUPPORT_BOX_WORLD_H_
#define RVSM_TESTS_SUPPORT_BOX_WORLD_H_

#include <Eigen/Geometry>
#include <random>
#include <vector>

#include "core/thinning/thinner.h"
#include "rvsm/mapper.h"

namespace rvsm {

using Solid = Eigen::AlignedBox3d;
using Solids = std::vector<Solid>;

inline Solid Slab(double x0, double y0, double z0, double x1, double y1, double z1) {
  return {Eigen::Vector3d(x0, y0, z0), Eigen::Vector3d(x1, y1, z1)};
}
// Ground across the whole hall, with its top at `z`.
inline Solid Ground(double x0 = -9, double x1 = 16, double z = 0) {
  return Slab(x0, -5, -6, x1, 5, z);
}
// These solids inside the four walls of a hall, from -9 to 16 in x and from -5 to 5 in y.
Solids Hall(Solids inside);

// It looks along x.
struct Sensor {
  double height_m = 1;
  int rows = 32;
  double lowest_deg = -30, highest_deg = 10;
  double half_width_deg = 60, column_deg = 0.4;
  double range_m = 60;
  bool camera = false;  // A pinhole, pitched to the middle of its rows.
};

inline constexpr Sensor k16Rings{0.5, 16, -15, 15}, k32Rings, k64Rings{1.7, 64, -25, 2},
    kDepthCamera{0.7, 72, -40, 16, 38, 0.7, 6, true};

// A map, and a vehicle that drives through a scene which lies anywhere in the map's grid.
class BoxWorld {
 public:
  BoxWorld(const Sensor& sensor, double voxel_size_m, uint32_t seed, Body body = {});

  // From now on, as an uploader would.
  void Thin() { thinner_.emplace(mapper_.Describe().spec, 1e-4); }

  // Adds one scan from the sensor's height above this place. Its returns are left in `returns`.
  BatchOutcome Scan(const Solids& scene, const Eigen::Vector3d& place);
  // A scan every `step_m` along y = z = 0, from `x0` as far as `x1`.
  void Drive(const Solids& scene, double x0, double x1, double step_m = 0.15);

  // All places are in the scene's frame.
  PathCheck Check(const std::vector<Eigen::Vector3d>& waypoints, double radius_m = 0.3,
                  const Traversal& traversal = {}) const;
  // Of the costmap over the box, at these places.
  std::vector<uint8_t> Costs(const std::vector<Eigen::Vector3d>& places,
                             const std::optional<Eigen::Vector3d>& from = {},
                             const Traversal& traversal = {}, double low_m = -3,
                             double high_m = 4) const;
  std::vector<Occupancy> States(const std::vector<Eigen::Vector3d>& places) const;
  std::vector<float> DistancesAt(const std::vector<Eigen::Vector3d>& places,
                                 const DistanceOptions& options) const;
  // With distances, in cells of 0.2 m.
  Costmap PlanarOver(const Solid& box, double max_distance_m) const;

  // What the next scans are sent with.
  std::string source = "one";
  int64_t time_ns = 1'700'000'000'000'000'000;
  Eigen::Isometry3d pose_error = Eigen::Isometry3d::Identity();  // In the sensor's frame.

  std::vector<Eigen::Vector3d> returns;  // Without noise.
  std::mt19937 random;

 private:
  std::vector<Eigen::Vector3d> Rays();
  std::vector<Eigen::Vector3d> InMap(std::vector<Eigen::Vector3d> places) const;

  Sensor sensor_;
  Mapper mapper_;
  std::optional<Thinner> thinner_;
  Eigen::Isometry3d map_from_scene_;
  uint64_t batches_ = 0;
};

// Places `step_m` apart on a level rectangle.
std::vector<Eigen::Vector3d> Patch(double x0, double y0, double x1, double y1, double z = 0,
                                   double step_m = 0.1);

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_BOX_WORLD_H_
