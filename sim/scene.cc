#include "sim/scene.h"

#include <cmath>
#include <random>

namespace rvsm::sim {
namespace {

// One side of one period of the street. Its layout depends only on the side.
class StreetSide {
 public:
  StreetSide(Scene& scene, double start, int side)
      : scene_(scene), start_(start), side_(side), random_(7 + side) {}

  void Build() {
    Along(0, 16, 26, [this](double x, double gap) {
      const double length = gap - Between(3, 6), front = Between(12, 15);
      Add(Shape::Kind::kBox, kBuilding, {x + length / 2, front + 5, 0},
          {length, 10, Between(5, 11)});
      if (Between(0, 1) < 0.6)
        Add(Shape::Kind::kBox, kFence, {x + length / 2, 10.5, 0}, {length, 0.1, 1.3});
      Add(Shape::Kind::kEllipsoid, kVegetation, {x + length + 1.5, 11.5, -0.6}, {2.6, 2.6, 2.2});
    });
    Along(3, 9, 15, [this](double x, double) {
      const double crown = Between(3, 4.5);
      Add(Shape::Kind::kCylinder, kTrunk, {x, 8.3, 0}, {0.45, 0.45, 2.8});
      Add(Shape::Kind::kEllipsoid, kVegetation, {x, 8.3, 2.3}, {crown, crown, crown});
    });
    Along(8, 8, 24, [this](double x, double) {
      Add(Shape::Kind::kBox, kCar, {x, 3.05, 0.25}, {4.3, 1.75, 0.7});
      Add(Shape::Kind::kBox, kCar, {x - 0.2, 3.05, 0.95}, {2.3, 1.55, 0.5});
    });
    Along(12, 18, 28, [this](double x, double) {
      Add(Shape::Kind::kCylinder, kPole, {x, 4.6, 0}, {0.14, 0.14, 3});
      Add(Shape::Kind::kBox, kSign, {x - 0.1, 4.6, 2}, {0.05, 0.7, 0.7});
    });
    Along(5, 12, 30, [this](double x, double) {
      Add(Shape::Kind::kCylinder, kPerson, {x, Between(5.2, 6.2), 0}, {0.45, 0.45, 1.75});
    });
  }

 private:
  double Between(double low, double high) {
    return low + (high - low) * static_cast<double>(random_()) / 4294967296.0;
  }

  // Calls place(x, the gap to the next) at random intervals.
  void Along(double x, double least_gap, double most_gap,
             const std::function<void(double, double)>& place) {
    while (x + least_gap <= kStreetPeriodM) {
      const double gap = std::min(Between(least_gap, most_gap), kStreetPeriodM - x);
      place(x, gap);
      x += gap;
    }
  }

  // `base` is the middle of the underside.
  void Add(Shape::Kind kind, Label label, const Eigen::Vector3d& base,
           const Eigen::Vector3d& size) {
    const Eigen::Vector3d center(start_ + base.x(), side_ * base.y(), base.z() + size.z() / 2);
    scene_.shapes.push_back({kind, {center - size / 2, center + size / 2}, label});
  }

  Scene& scene_;
  double start_;
  int side_;
  std::mt19937 random_;
};

}  // namespace

MapSpec StreetSpec(const std::string& name) {
  return {name,
          {{"road", {kRoad}, {110, 110, 120}},
           {"sidewalk", {kSidewalk}, {205, 195, 180}},
           {"terrain", {kTerrain}, {160, 205, 110}},
           {"building", {kBuilding}, {200, 110, 70}},
           {"fence", {kFence}, {150, 90, 190}},
           {"vegetation", {kVegetation}, {35, 125, 55}},
           {"trunk", {kTrunk}, {105, 65, 25}},
           {"car", {kCar}, {50, 115, 235}},
           {"pole", {kPole}, {20, 20, 20}},
           {"sign", {kSign}, {250, 200, 0}},
           {"person", {kPerson}, {235, 25, 60}}}};
}

Scene Street(double from_x, double to_x) {
  Scene scene;
  scene.ground_label = [](double /*x*/, double y) {
    if (std::abs(y) < 4) return kRoad;
    return std::abs(y) < 6.7 ? kSidewalk : kTerrain;
  };
  for (auto period = static_cast<int>(std::floor(from_x / kStreetPeriodM));
       period * kStreetPeriodM < to_x; ++period) {
    for (const int side : {-1, 1}) StreetSide(scene, period * kStreetPeriodM, side).Build();
  }
  return scene;
}

}  // namespace rvsm::sim
