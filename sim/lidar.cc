#include "sim/lidar.h"

#include <cmath>
#include <numbers>
#include <random>

namespace rvsm::sim {
namespace {

constexpr int kBeams = 64;
constexpr double kDegree = std::numbers::pi / 180;
constexpr double kMiss = 1e30;

struct Return {
  double range = kMiss;
  Label label = kRoad;
};

// Where the ray enters the box, looking at its first `axes` axes only.
double EnterBox(const Eigen::AlignedBox3d& box, const Eigen::Vector3d& from,
                const Eigen::Vector3d& along, int axes) {
  double enter = 0, leave = kMiss;
  for (int axis = 0; axis < axes; ++axis) {
    const double a = (box.min()[axis] - from[axis]) / along[axis],
                 b = (box.max()[axis] - from[axis]) / along[axis];
    enter = std::max(enter, std::min(a, b));
    leave = std::min(leave, std::max(a, b));
  }
  return enter <= leave ? enter : kMiss;
}

double Enter(const Shape& shape, const Eigen::Vector3d& from, const Eigen::Vector3d& along) {
  if (shape.kind == Shape::Kind::kBox) return EnterBox(shape.bounds, from, along, 3);
  Eigen::Array3d scale = 2 / shape.bounds.sizes().array();
  if (shape.kind == Shape::Kind::kCylinder) scale.z() = 0;
  const Eigen::Vector3d p = (from - shape.bounds.center()).array() * scale,
                        d = along.array() * scale;
  const double discriminant = p.dot(d) * p.dot(d) - d.squaredNorm() * (p.squaredNorm() - 1);
  if (discriminant < 0) return kMiss;
  const double range = (-p.dot(d) - std::sqrt(discriminant)) / d.squaredNorm();
  const double z = from.z() + range * along.z();
  return range > 0 && z >= shape.bounds.min().z() && z <= shape.bounds.max().z() ? range : kMiss;
}

Return Cast(const Scene& scene, const std::vector<const Shape*>& shapes,
            const Eigen::Vector3d& from, const Eigen::Vector3d& along) {
  Return nearest;
  if (const double descent = scene.slope * along.x() - along.z(); descent > 0) {
    nearest.range = kSensorHeightM / descent;
    nearest.label = scene.ground_label(from.x() + nearest.range * along.x(),
                                       from.y() + nearest.range * along.y());
  }
  for (const Shape* shape : shapes) {
    if (const double range = Enter(*shape, from, along); range < nearest.range)
      nearest = {range, shape->label};
  }
  return nearest;
}

// A fixed pseudo-random number of mean 0 and deviation 1 for each patch of space and each seed.
double PatchNoise(const Eigen::Vector3d& point, double patch_m, uint64_t seed) {
  for (int axis = 0; axis < 3; ++axis) {
    seed = (seed + static_cast<int64_t>(std::floor(point[axis] / patch_m + 0.37))) *
           0x9E3779B97F4A7C15;
    seed ^= seed >> 29;
  }
  return static_cast<double>((seed & 0xFFFF) + (seed >> 16 & 0xFFFF) + (seed >> 32 & 0xFFFF)) /
             32768 -
         3;
}

// The segmenter weighs each class against one that looks like it. Its errors come in patches, some
// of which it gets wrong in every scan.
void Segment(const Eigen::Vector3d& point, Label truth, uint32_t seed, double point_noise,
             Scan& scan) {
  constexpr std::array<Label, kLabelCount> kLookAlike = {kSidewalk, kTerrain, kSidewalk, kFence,
                                                         kBuilding, kTerrain, kPole,     kFence,
                                                         kTrunk,    kPole,    kTrunk};
  const double margin =
      1.6 + 0.8 * PatchNoise(point, 0.9, 0) + 0.8 * PatchNoise(point, 1.4, seed + 1) + point_noise;
  scan.labels.push_back(margin > 0 ? truth : kLookAlike[truth]);
  scan.runners_up.push_back(margin > 0 ? kLookAlike[truth] : truth);
  scan.confidences.push_back(static_cast<float>(1 / (1 + std::exp(-1.4 * std::abs(margin)))));
}

}  // namespace

Scan ScanScene(const Scene& scene, double x, double y, uint32_t seed, const LidarOptions& options) {
  const Eigen::Vector3d origin(x, y, scene.slope * x + kSensorHeightM);
  std::vector<Eigen::Vector3d> headings(options.columns);
  std::vector<std::vector<const Shape*>> in_column(options.columns);
  for (int column = 0; column < options.columns; ++column) {
    const double azimuth = 360 * kDegree * (column + 0.5) / options.columns;
    headings[column] = {std::cos(azimuth), std::sin(azimuth), 0};
    for (const Shape& shape : scene.shapes) {
      if (EnterBox(shape.bounds, origin, headings[column], 2) < options.max_range_m)
        in_column[column].push_back(&shape);
    }
  }
  Scan scan{Eigen::Isometry3d(Eigen::Translation3d(origin))};
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  for (int beam = 0; beam < kBeams; ++beam) {
    const double elevation = (3 - 28.0 * beam / (kBeams - 1)) * kDegree;
    const double flat = std::cos(elevation), up = std::sin(elevation);
    for (int column = 0; column < options.columns; ++column) {
      const Eigen::Vector3d along = flat * headings[column] + up * Eigen::Vector3d::UnitZ();
      const Return hit = Cast(scene, in_column[column], origin, along);
      if (hit.range > options.max_range_m) continue;
      const Eigen::Vector3d point = (hit.range + options.range_noise_m * normal(random)) * along;
      scan.points.emplace_back(point.cast<float>());
      scan.truth.push_back(hit.label);
      if (options.noisy_labels) Segment(origin + point, hit.label, seed, normal(random), scan);
    }
  }
  if (!options.noisy_labels) scan.labels = scan.truth;
  return scan;
}

Scan ScanWithCamera(const Scene& scene, double x, double y, double yaw, uint32_t seed) {
  constexpr int kWidth = 640, kHeight = 480;
  constexpr double kFocalLength = 525, kMostRangeM = 10, kNoisePerM2 = 0.0015;
  const Eigen::Vector3d origin(x, y, scene.slope * x + kSensorHeightM);
  Scan scan{Eigen::Translation3d(origin) * Eigen::AngleAxisd(yaw, Eigen::Vector3d::UnitZ())};
  const auto pixel = [&](int column, int row) {
    return Eigen::Vector3d(kFocalLength, 0.5 * (kWidth - 1) - column, 0.5 * (kHeight - 1) - row)
        .normalized();
  };
  std::vector<std::vector<const Shape*>> in_column(kWidth);
  for (int column = 0; column < kWidth; ++column) {
    for (const Shape& shape : scene.shapes) {
      if (EnterBox(shape.bounds, origin, scan.map_from_sensor.linear() * pixel(column, kHeight / 2),
                   2) < kMostRangeM)
        in_column[column].push_back(&shape);
    }
  }
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  for (int i = 0; i < kWidth * kHeight; ++i) {
    const Eigen::Vector3d along = pixel(i % kWidth, i / kWidth);
    const Return hit =
        Cast(scene, in_column[i % kWidth], origin, scan.map_from_sensor.linear() * along);
    if (hit.range > kMostRangeM) continue;
    const Eigen::Vector3d point =
        hit.range * (1 + kNoisePerM2 * hit.range * normal(random)) * along;
    scan.points.emplace_back(point.cast<float>());
    scan.truth.push_back(hit.label);
    Segment(scan.map_from_sensor * point, hit.label, seed, normal(random), scan);
  }
  return scan;
}

std::vector<Eigen::Vector3d> Scan::MapPoints() const {
  std::vector<Eigen::Vector3d> moved;
  moved.reserve(points.size());
  for (const Eigen::Vector3f& point : points)
    moved.emplace_back(map_from_sensor * point.cast<double>());
  return moved;
}

std::vector<float> Scan::Probabilities() const {
  std::vector<float> rows(confidences.size() * kLabelCount);
  for (size_t i = 0; i < confidences.size(); ++i) {
    rows[i * kLabelCount + labels[i]] = confidences[i];
    rows[i * kLabelCount + runners_up[i]] = 1 - confidences[i];
  }
  return rows;
}

}  // namespace rvsm::sim
