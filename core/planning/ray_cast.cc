#include "core/planning/ray_cast.h"

#include <limits>

#include "core/space/region.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();

struct Trace {
  double hit_m = kNever, unknown_m = kNever;
  Eigen::Vector3d hit_point = Eigen::Vector3d::Constant(kNever);  // Halfway through the voxel.
};

// Visits every voxel the ray enters, in order (Amanatides and Woo 1987).
Trace Follow(MapReader& map, const Ray& ray, double max_range_m) {
  const Eigen::Vector3d direction = ray.direction.stableNormalized();
  const Eigen::Vector3d start = ray.origin / map.voxel_size_m();
  std::array<int64_t, 3> voxel{};
  Eigen::Vector3d next_m, across_m;  // To the next face along each axis, and between faces.
  for (int axis = 0; axis < 3; ++axis) {
    const double floor = std::floor(start[axis]);
    voxel[axis] = static_cast<int64_t>(floor);
    across_m[axis] = map.voxel_size_m() / std::abs(direction[axis]);
    const double ahead = direction[axis] > 0 ? floor + 1 - start[axis] : start[axis] - floor;
    next_m[axis] = std::isinf(across_m[axis]) ? kNever : ahead * across_m[axis];
  }
  const Lattice& lattice = map.lattice();
  Trace trace;
  for (double at_m = 0; at_m <= max_range_m;) {
    const auto tile = [&](int axis) {
      return static_cast<int32_t>(FloorDivide(voxel[axis], lattice.voxels));
    };
    const auto inside = [&](int axis) {
      return static_cast<int>(voxel[axis] - int64_t{tile(axis)} * lattice.voxels);
    };
    const OccupancyGrid* grid = map.grids().Find({tile(0), tile(1), tile(2)});
    const Occupancy state = grid == nullptr
                                ? Occupancy::kUnknown
                                : grid->State(lattice.Index(inside(0), inside(1), inside(2)));
    int axis = 0;
    const double exit_m = next_m.minCoeff(&axis);
    if (state == Occupancy::kOccupied) {
      trace.hit_m = at_m;
      trace.hit_point = ray.origin + (at_m + exit_m) / 2 * direction;
      break;
    }
    if (state == Occupancy::kUnknown) trace.unknown_m = std::min(trace.unknown_m, at_m);
    at_m = exit_m;
    next_m[axis] += across_m[axis];
    voxel[axis] += direction[axis] > 0 ? 1 : -1;
  }
  return trace;
}

}  // namespace

absl::StatusOr<RayHits> CastRays(MapReader& map, std::span<const Ray> rays, double max_range_m) {
  if (rays.size() > kMaxRays)
    return Invalid(rays.size(), " rays in one request; the limit is ", kMaxRays);
  if (!(max_range_m > 0 && max_range_m <= kMaxRayLengthM)) {
    return Invalid("the range is ", max_range_m, " m; it must be above 0 and at most ",
                   kMaxRayLengthM);
  }
  for (size_t i = 0; i < rays.size(); ++i) {
    const double longest = rays[i].direction.cwiseAbs().maxCoeff();
    if (!ValidateBox({rays[i].origin, rays[i].origin}).ok() || !rays[i].direction.allFinite() ||
        longest < 1e-100 || longest > 1e100) {
      return Invalid("ray ", i, " needs an origin within ", kMaxCoordinateM,
                     " m and a finite direction that is not zero");
    }
  }
  RayHits hits;
  std::vector<Eigen::Vector3d> points;
  for (const Ray& ray : rays) {
    if (points.size() % 256 == 0) RVSM_RETURN_IF_ERROR(map.CheckCancelled());
    const Trace trace = Follow(map, ray, max_range_m);
    RVSM_RETURN_IF_ERROR(map.status());
    map.grids().Shed();
    hits.hit_distance_m.push_back(static_cast<float>(trace.hit_m));
    hits.unknown_distance_m.push_back(static_cast<float>(trace.unknown_m));
    points.push_back(trace.hit_point);
  }
  Answers answers;
  RVSM_RETURN_IF_ERROR(map.Query(points, {Detail::kBestClass}, answers));
  hits.hit_class = std::move(answers.best_class);
  hits.freshness = answers.freshness;
  return hits;
}

}  // namespace rvsm
