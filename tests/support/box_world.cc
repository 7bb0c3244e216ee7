#include "tests/support/box_world.h"

#include <numbers>

#include "tests/support/must.h"

namespace rvsm {
namespace {

constexpr double kRadiansPerDegree = std::numbers::pi / 180;
constexpr double kRangeNoiseM = 0.01, kPoseNoiseM = 0.005;

double Between(std::mt19937& random, double low, double high) {
  return low + (high - low) * (static_cast<double>(random()) / 0x1p32);
}

// Nearly normal, and the same with every standard library.
double Noise(std::mt19937& random, double deviation) {
  return deviation * (Between(random, -1, 1) + Between(random, -1, 1) + Between(random, -1, 1));
}

double RangeTo(const Solids& scene, const Eigen::Vector3d& from, const Eigen::Vector3d& ray) {
  const Eigen::Array3d inverse = (ray.array() == 0).select(1e-12, ray.array()).inverse();
  double nearest = INFINITY;
  for (const Solid& solid : scene) {
    const Eigen::Array3d a = (solid.min() - from).array() * inverse,
                         b = (solid.max() - from).array() * inverse;
    const double enter = a.min(b).maxCoeff();
    if (enter > 0 && enter <= a.max(b).minCoeff()) nearest = std::min(nearest, enter);
  }
  return nearest;
}

}  // namespace

Solids Hall(Solids inside) {
  inside.insert(inside.end(), {Slab(-9.2, -5, -5, -9, 5, 7), Slab(16, -5, -5, 16.2, 5, 7),
                               Slab(-9, -5.2, -5, 16, -5, 7), Slab(-9, 5, -5, 16, 5.2, 7)});
  return inside;
}

std::vector<Eigen::Vector3d> Patch(double x0, double y0, double x1, double y1, double z,
                                   double step_m) {
  std::vector<Eigen::Vector3d> places;
  for (int i = 0; x0 + i * step_m <= x1; ++i) {
    for (int j = 0; y0 + j * step_m <= y1; ++j)
      places.emplace_back(x0 + i * step_m, y0 + j * step_m, z);
  }
  return places;
}

BoxWorld::BoxWorld(const Sensor& sensor, double voxel_size_m, uint32_t seed, Body body)
    : random(seed),
      sensor_(sensor),
      mapper_(Must(Mapper::Create({.classes = {{"thing", {1}}},
                                   .tile_size_m = voxel_size_m < 0.1 ? 2.5 : 4,
                                   .voxel_size_m = voxel_size_m,
                                   .body = std::move(body)}))) {
  map_from_scene_ = Eigen::AngleAxisd(Between(random, 0, 7), Eigen::Vector3d::UnitZ());
  for (int axis = 0; axis < 3; ++axis)
    map_from_scene_.translation()[axis] = Between(random, -20, 20);
}

std::vector<Eigen::Vector3d> BoxWorld::Rays() {
  const Sensor& s = sensor_;
  const double phase = s.camera ? 0 : Between(random, 0, 1);
  const double middle = (s.lowest_deg + s.highest_deg) / 2 * kRadiansPerDegree;
  const Eigen::AngleAxisd pitch(-middle, Eigen::Vector3d::UnitY());
  const auto columns = static_cast<int>(2 * s.half_width_deg / s.column_deg);
  std::vector<Eigen::Vector3d> rays;
  for (int row = 0; row < s.rows; ++row) {
    const double v = 2.0 * row / (s.rows - 1) - 1,
                 half = s.highest_deg * kRadiansPerDegree - middle;
    for (int column = 0; column < columns; ++column) {
      const double u = 2 * (column + phase) / columns - 1,
                   wide = s.half_width_deg * kRadiansPerDegree;
      const double up = middle + v * half;
      rays.push_back(
          s.camera ? pitch * Eigen::Vector3d(1, u * std::tan(wide), v * std::tan(half)).normalized()
                   : Eigen::Vector3d(std::cos(up) * std::cos(u * wide),
                                     std::cos(up) * std::sin(u * wide), std::sin(up)));
    }
  }
  return rays;
}

BatchOutcome BoxWorld::Scan(const Solids& scene, const Eigen::Vector3d& place) {
  const Eigen::Vector3d from = place + sensor_.height_m * Eigen::Vector3d::UnitZ();
  std::vector<Eigen::Vector3f> points;
  returns.clear();
  for (const Eigen::Vector3d& ray : Rays()) {
    const double range = RangeTo(scene, from, ray);
    if (range > sensor_.range_m) continue;
    returns.emplace_back(from + range * ray);
    points.emplace_back((ray * (range + Noise(random, kRangeNoiseM))).cast<float>());
  }
  const std::vector<uint32_t> labels(points.size(), 1);
  Eigen::Isometry3d pose = map_from_scene_ * Eigen::Translation3d(from) * pose_error;
  for (int axis = 0; axis < 3; ++axis) pose.translation()[axis] += Noise(random, kPoseNoiseM);
  time_ns += 100'000'000;
  BatchArrays arrays;
  const Batch batch{.source = source,
                    .id = batches_++,
                    .time_ns = time_ns,
                    .map_from_sensor = pose,
                    .points = points,
                    .labels = labels};
  return Must(mapper_.Add(thinner_ && !points.empty() ? thinner_->Thin(batch, arrays) : batch));
}

void BoxWorld::Drive(const Solids& scene, double x0, double x1, double step_m) {
  for (int i = 0; i * step_m <= std::abs(x1 - x0); ++i)
    Scan(scene, {x0 + std::copysign(i * step_m, x1 - x0), 0, 0});
}

std::vector<Eigen::Vector3d> BoxWorld::InMap(std::vector<Eigen::Vector3d> places) const {
  for (Eigen::Vector3d& place : places) place = map_from_scene_ * place;
  return places;
}

PathCheck BoxWorld::Check(const std::vector<Eigen::Vector3d>& waypoints, double radius_m,
                          const Traversal& traversal) const {
  return Must(mapper_.CheckPath({InMap(waypoints), radius_m, 0.5, traversal}));
}

std::vector<uint8_t> BoxWorld::Costs(const std::vector<Eigen::Vector3d>& places,
                                     const std::optional<Eigen::Vector3d>& from,
                                     const Traversal& traversal, double low_m,
                                     double high_m) const {
  CostmapQuery query{.resolution_m = VoxelSizeM(mapper_.Describe().spec), .traversal = traversal};
  if (from) query.from = map_from_scene_ * *from;
  const std::vector<Eigen::Vector3d> moved = InMap(places);
  for (const Eigen::Vector3d& place : moved) query.box.extend(place);
  // Its cells are the map's own columns.
  query.box.min() = (query.box.min() / query.resolution_m).array().floor() * query.resolution_m;
  query.box.max().array() += query.resolution_m;
  query.box.min().z() = map_from_scene_.translation().z() + low_m;
  query.box.max().z() = map_from_scene_.translation().z() + high_m;
  const Costmap costmap = Must(mapper_.GetCostmap(query));
  std::vector<uint8_t> costs;
  for (const Eigen::Vector3d& place : moved) {
    const Eigen::Vector3i cell = ((place - costmap.origin) / query.resolution_m).cast<int>();
    costs.push_back(costmap.cost[cell.y() * costmap.width + cell.x()]);
  }
  return costs;
}

std::vector<float> BoxWorld::DistancesAt(const std::vector<Eigen::Vector3d>& places,
                                         const DistanceOptions& options) const {
  return Must(mapper_.QueryDistances(InMap(places), options)).distance_m;
}

Costmap BoxWorld::PlanarOver(const Solid& box, double max_distance_m) const {
  return Must(mapper_.GetCostmap(
      {.box = box.transformed(map_from_scene_), .max_distance_m = max_distance_m}));
}

std::vector<Occupancy> BoxWorld::States(const std::vector<Eigen::Vector3d>& places) const {
  return Must(mapper_.Query(InMap(places), {Detail::kNone, true})).occupancy;
}

}  // namespace rvsm
