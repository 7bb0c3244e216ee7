// A scanned scene of a few boxes, in which distances and surfaces are known exactly.
#ifndef RVSM_TESTS_SUPPORT_PLAZA_H_
#define RVSM_TESTS_SUPPORT_PLAZA_H_

#include "rvsm/mapper.h"
#include "tests/support/expect.h"

namespace rvsm {

// Level road at z = 0 inside four walls, with a car, a pole and a person. It spans several tiles.
class Plaza {
 public:
  static inline const sim::Shape kCar = Block(sim::kCar, {2.93, 2.1, 0}, {5.12, 3.47, 1.3}),
                                 kPole = Block(sim::kPole, {-3.07, -2.1, 0}, {-2.95, -1.98, 1.7}),
                                 kPerson = Block(sim::kPerson, {3.8, -3.1, 0}, {4.25, -2.7, 1.7});

  explicit Plaza(double voxel_size_m = 0, const Eigen::Vector3d& offset = {0, 0, 0})
      : mapper(Must(Mapper::Create(SpecWith(voxel_size_m)))), offset_(offset) {
    for (const double side : {-1, 1}) {
      scene.shapes.push_back(
          Block(sim::kBuilding, {9.43 * side - 0.3, -8, 0}, {9.43 * side + 0.3, 8, 3}));
      scene.shapes.push_back(
          Block(sim::kBuilding, {-10, 7.43 * side - 0.3, 0}, {10, 7.43 * side + 0.3, 3}));
    }
    scene.shapes.insert(scene.shapes.end(), {kCar, kPole, kPerson});
    ScanAll();
    Must(mapper.Train());
  }

  // From nine places, between which every side of everything is seen.
  void ScanAll() {
    for (const double x : {-7, 0, 7}) {
      for (const double y : {-5.5, 0.0, 5.5}) Scan(x, y);
    }
  }
  void Scan(double x, double y) {
    sim::Scan scan = sim::ScanScene(
        scene, x, y, ++scans_, {.columns = 600, .range_noise_m = 0.005, .noisy_labels = false});
    scan.map_from_sensor.pretranslate(offset_);
    Must(mapper.Add(scan.ToBatch(scans_)));
  }

  // From the nearest part of the scene to the place, and that part's label.
  std::pair<Eigen::Vector3d, uint32_t> WayTo(const Eigen::Vector3d& place,
                                             bool ground = true) const {
    std::pair<Eigen::Vector3d, uint32_t> best({0, 0, ground ? place.z() : 1e9}, sim::kRoad);
    for (const sim::Shape& shape : scene.shapes) {
      const Eigen::Vector3d way =
          place - place.cwiseMax(shape.bounds.min()).cwiseMin(shape.bounds.max());
      if (way.norm() < best.first.norm()) best = {way, shape.label};
    }
    return best;
  }

  // Seeded places in the open, at heights that the sensor faced.
  std::vector<Eigen::Vector3d> OpenPlaces(size_t count) const {
    std::mt19937 random(1);
    std::vector<Eigen::Vector3d> places;
    while (places.size() < count) {
      const Eigen::Vector3d place{Uniform(random, -9, 9), Uniform(random, -7, 7),
                                  Uniform(random, 0.4, 1.5)};
      if (WayTo(place).first.norm() > 0.35) places.push_back(place);
    }
    return places;
  }

  Distances At(const Eigen::Vector3d& place, const DistanceOptions& options = {}) const {
    return Must(mapper.QueryDistances({&place, 1}, options));
  }

  sim::Scene scene;
  Mapper mapper;

 private:
  static MapSpec SpecWith(double voxel_size_m) {
    MapSpec spec = sim::StreetSpec("map");
    spec.voxel_size_m = voxel_size_m;
    return spec;
  }

  Eigen::Vector3d offset_;
  int scans_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_PLAZA_H_
