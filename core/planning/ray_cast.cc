#include "core/planning/ray_cast.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "core/space/region.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();

struct Trace {
  double hit_m = kNever, unknown_m = kNever;
  Eigen::Vector3d hit_point = Eigen::Vector3d::Constant(kNever);  // Halfway through the voxel.
  uint64_t steps = 0;
};

// How far along the ray a hit is still possible.
double LastChance(const Eigen::Vector3d& origin, const Eigen::Vector3d& direction,
                  const Eigen::AlignedBox3d& extent) {
  double enter_m = 0, leave_m = kNever;
  for (int axis = 0; axis < 3; ++axis) {
    const double step = direction[axis] == 0 ? 1e-200 : direction[axis];
    const double low = (extent.min()[axis] - origin[axis]) / step,
                 high = (extent.max()[axis] - origin[axis]) / step;
    enter_m = std::max(enter_m, std::min(low, high));
    leave_m = std::min(leave_m, std::max(low, high));
  }
  return extent.isEmpty() || enter_m > leave_m ? -1 : leave_m;
}

// Visits the voxels that the ray enters, in order (Amanatides and Woo 1987). Past the first unknown
// one only a hit matters, so it crosses a tile without any in one step.
Trace Follow(MapReader& map, const Ray& ray, double max_range_m,
             const Eigen::AlignedBox3d& extent) {
  const Eigen::Vector3d direction = ray.direction.stableNormalized();
  const Eigen::Vector3d start = ray.origin / map.voxel_size_m();
  const Lattice& lattice = map.lattice();
  std::array<int32_t, 3> tile{};
  std::array<int, 3> inside{};       // The voxel in the tile.
  Eigen::Vector3d next_m, across_m;  // To the next face along each axis, and between faces.
  for (int axis = 0; axis < 3; ++axis) {
    const double floor = std::floor(start[axis]);
    tile[axis] = static_cast<int32_t>(FloorDivide(static_cast<int64_t>(floor), lattice.voxels));
    inside[axis] = static_cast<int>(floor - static_cast<double>(tile[axis]) * lattice.voxels);
    across_m[axis] = map.voxel_size_m() / std::abs(direction[axis]);
    const double ahead = direction[axis] > 0 ? floor + 1 - start[axis] : start[axis] - floor;
    next_m[axis] = std::isinf(across_m[axis]) ? kNever : ahead * across_m[axis];
  }
  const auto advance = [&](int axis, int voxels) {
    next_m[axis] += voxels * across_m[axis];
    inside[axis] += direction[axis] > 0 ? voxels : -voxels;
    const int over = inside[axis] < 0 ? -1 : inside[axis] / lattice.voxels;
    tile[axis] += over, inside[axis] -= over * lattice.voxels;
  };
  // Moves to the tile's last voxel on the ray, or to one just before it.
  const auto cross_tile = [&] {
    Eigen::Vector3d left;
    for (int axis = 0; axis < 3; ++axis)
      left[axis] = direction[axis] > 0 ? lattice.voxels - 1 - inside[axis] : inside[axis];
    double exit_m = kNever;
    for (int axis = 0; axis < 3; ++axis) {
      if (next_m[axis] < kNever)
        exit_m = std::min(exit_m, next_m[axis] + left[axis] * across_m[axis]);
    }
    for (int axis = 0; axis < 3; ++axis) {
      if (next_m[axis] >= exit_m) continue;
      const double faces = std::ceil((exit_m - next_m[axis]) / across_m[axis] - 1e-6);
      advance(axis, static_cast<int>(std::clamp(faces, 0.0, left[axis])));
    }
  };

  const double last_chance_m = LastChance(ray.origin, direction, extent);
  Trace trace;
  for (double at_m = 0; at_m <= max_range_m; ++trace.steps) {
    const bool past_unknown = trace.unknown_m < kNever;
    if (past_unknown && at_m > last_chance_m) break;
    const OccupancyGrid* grid = map.grids().Find({tile[0], tile[1], tile[2]});
    if (past_unknown && (grid == nullptr || !grid->occupied.any())) cross_tile();
    const Occupancy state = grid == nullptr
                                ? Occupancy::kUnknown
                                : grid->State(lattice.Index(inside[0], inside[1], inside[2]));
    int axis = 0;
    const double exit_m = next_m.minCoeff(&axis);
    if (state == Occupancy::kOccupied) {
      trace.hit_m = at_m;
      trace.hit_point = ray.origin + (at_m + exit_m) / 2 * direction;
      break;
    }
    if (state == Occupancy::kUnknown) trace.unknown_m = std::min(trace.unknown_m, at_m);
    at_m = exit_m;
    advance(axis, 1);
  }
  return trace;
}

// If `sorted`, rays from one neighbourhood and of like direction follow each other. They then find
// most of their tiles among the few that a query keeps.
std::vector<uint32_t> CastingOrder(std::span<const Ray> rays, double tile_m, bool sorted) {
  constexpr double kNeighborhoodTiles = 16;
  std::vector<uint32_t> order(rays.size());
  std::iota(order.begin(), order.end(), 0);
  if (!sorted) return order;
  std::vector<uint64_t> keys;
  keys.reserve(rays.size());
  for (const Ray& ray : rays) {
    const Eigen::Array3d place = (ray.origin.array() / (kNeighborhoodTiles * tile_m)).floor(),
                         heading = (15.9 * (ray.direction.stableNormalized().array() + 1)).floor();
    uint64_t key = 0;
    for (const double along : place) key = key << 16 | (static_cast<int64_t>(along) & 0xFFFF);
    for (const double along : heading) key = key << 5 | static_cast<uint64_t>(along);
    keys.push_back(key);
  }
  std::ranges::sort(order, {}, [&keys](uint32_t i) { return std::pair(keys[i], i); });
  return order;
}

absl::Status CheckRayWork(MapReader& map, uint64_t voxels) {
  constexpr uint64_t kMostTiles = 2 * kMaxRegionTiles;
  if (voxels > kMaxRayVoxels)
    return Invalid("the rays read more than ", kMaxRayVoxels,
                   " voxels; cast fewer at once, or give a shorter range");
  if (map.loads() <= kMostTiles && map.grids_read() <= kMaxRayMappedTiles) return absl::OkStatus();
  const std::string too_many =
      absl::StrCat("the rays read more than ", kMostTiles, " tiles, or ", kMaxRayMappedTiles,
                   " that are mapped; cast fewer at once, or give a shorter range");
  return map.grids().went_short()
             ? absl::ResourceExhaustedError("with the memory that is free, " + too_many)
             : Invalid(too_many);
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
  RVSM_RETURN_IF_ERROR(map.Reserve(BytesToAnswer(rays.size(), {}, 0) + 12 * rays.size()));
  // Finding the extent and an order take longer than a few rays do.
  constexpr double kTilesWorthExtent = 20'000;
  const double tile_m = map.tile_size_m();
  const bool are_many = static_cast<double>(rays.size()) * max_range_m / tile_m > kTilesWorthExtent;
  RVSM_ASSIGN_OR_RETURN(const TileRange tiles, are_many ? map.tiles().Extent() : kEverywhere);
  Eigen::AlignedBox3d extent(
      tile_m * (Eigen::Array3d(tiles.low.x, tiles.low.y, tiles.low.z) - 0.01),
      tile_m * (Eigen::Array3d(tiles.high.x, tiles.high.y, tiles.high.z) + 1.01));
  for (const Prism& zone :
       map.zones().Meeting(ZoneKind::kKeepOut, InMetres(BoxOf(kEverywhere), tile_m)))
    extent.extend(Grown(zone.bounds, map.voxel_size_m()));

  RayHits hits{std::vector<float>(rays.size()), std::vector<float>(rays.size())};
  uint64_t steps = 0, cast = 0;
  std::vector<Eigen::Vector3d> points(rays.size());
  for (const uint32_t i : CastingOrder(rays, tile_m, are_many)) {
    if (cast++ % 256 == 0) RVSM_RETURN_IF_ERROR(map.CheckCancelled());
    const Trace trace = Follow(map, rays[i], max_range_m, extent);
    RVSM_RETURN_IF_ERROR(map.status());
    steps += trace.steps;
    RVSM_RETURN_IF_ERROR(CheckRayWork(map, steps));
    map.grids().Shed();
    hits.hit_distance_m[i] = static_cast<float>(trace.hit_m);
    hits.unknown_distance_m[i] = static_cast<float>(trace.unknown_m);
    points[i] = trace.hit_point;
  }
  Answers answers;
  RVSM_RETURN_IF_ERROR(map.Query(points, {Detail::kBestClass}, answers));
  hits.hit_class = std::move(answers.best_class);
  hits.freshness = answers.freshness;
  return hits;
}

}  // namespace rvsm
