// A world of simple shapes on a plane, for the demo, the tests and the benchmarks.
#ifndef RVSM_SIM_SCENE_H_
#define RVSM_SIM_SCENE_H_

#include <Eigen/Geometry>
#include <cstdint>
#include <functional>
#include <vector>

#include "rvsm/map_spec.h"

namespace rvsm::sim {

// Each is both a label and its class's index in StreetSpec.
enum Label : uint32_t {
  kRoad,
  kSidewalk,
  kTerrain,
  kBuilding,
  kFence,
  kVegetation,
  kTrunk,
  kCar,
  kPole,
  kSign,
  kPerson,
  kLabelCount
};

MapSpec StreetSpec(const std::string& name);

struct Shape {
  enum class Kind { kBox, kCylinder, kEllipsoid };  // A cylinder stands upright.

  Kind kind = Kind::kBox;
  Eigen::AlignedBox3d bounds;
  Label label = kBuilding;
};

struct Scene {
  std::vector<Shape> shapes;
  double slope = 0;  // The ground is the plane z = slope * x.
  std::function<Label(double x, double y)> ground_label = [](double, double) { return kRoad; };
};

// The street repeats after this many metres, which no usual tile size divides.
inline constexpr int kStreetPeriodM = 101;

// A street along the x axis from `from_x` to `to_x`, with a road 8 m wide.
Scene Street(double from_x, double to_x);

}  // namespace rvsm::sim

#endif  // RVSM_SIM_SCENE_H_
