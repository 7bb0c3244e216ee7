#include "core/planning/path_check.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numbers>

#include "core/planning/ground_edges.h"
#include "core/planning/ground_map.h"
#include "core/space/region.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr double kStretchColumns = 10;
constexpr double kPieceTiles = 4;  // A long path is checked in pieces of about this length.

// A short straight part of the path.
struct Stretch {
  Eigen::Vector3d from, to;
  double start_m, length_m;
};

absl::StatusOr<std::vector<Stretch>> SplitPath(const PathQuery& query, double longest_m) {
  if (query.waypoints.empty() || query.waypoints.size() > kMaxWaypoints) {
    return Invalid("a path has 1 to ", kMaxWaypoints, " waypoints, found ", query.waypoints.size());
  }
  if (!(query.radius_m >= 0 && query.radius_m <= kMaxPathReachM && query.max_clearance_m >= 0 &&
        query.max_clearance_m <= kMaxPathReachM)) {
    return Invalid("the radius and the greatest clearance must each be from 0 to ", kMaxPathReachM,
                   " m");
  }
  std::vector<Stretch> stretches;
  double total_m = 0;
  for (size_t i = 0; i < query.waypoints.size(); ++i) {
    const Eigen::Vector3d &from = query.waypoints[i == 0 ? 0 : i - 1], &to = query.waypoints[i];
    if (!ValidateBox({to, to}).ok())
      return Invalid("waypoint ", i, " must be finite and within ", kMaxCoordinateM,
                     " m of the origin");
    const double length_m = (to - from).head<2>().norm();
    if (total_m + length_m > kMaxPathLengthM)
      return Invalid("the path is longer than the limit of ", kMaxPathLengthM, " m");
    const int parts = 1 + static_cast<int>(length_m / longest_m);
    for (int part = 0; part < parts; ++part, total_m += length_m / parts) {
      stretches.push_back({from + (to - from) * part / parts,
                           from + (to - from) * (part + 1) / parts, total_m, length_m / parts});
    }
  }
  return stretches;
}

// The distance from a segment to the unit square whose lowest corner is the origin.
double DistanceToSquare(const Eigen::Array2d& a, const Eigen::Array2d& b) {
  const Eigen::Array2d along = b - a;
  double enter = 0, leave = 1;
  for (int axis = 0; axis < 2; ++axis) {
    const double step = along[axis] == 0 ? 1e-300 : along[axis];
    enter = std::max(enter, std::min(-a[axis] / step, (1 - a[axis]) / step));
    leave = std::min(leave, std::max(-a[axis] / step, (1 - a[axis]) / step));
  }
  if (enter <= leave) return 0;
  const auto outside = [](const Eigen::Array2d& p) {
    return ((p - 0.5).abs() - 0.5).max(0).square().sum();
  };
  double squared = std::min(outside(a), outside(b));
  for (int k = 0; k < 4; ++k) {
    const Eigen::Array2d corner = Eigen::Array2d(k & 1, k >> 1) - a;
    const double t = std::clamp((corner * along).sum() / (along.square().sum() + 1e-300), 0.0, 1.0);
    squared = std::min(squared, (corner - t * along).square().sum());
  }
  return std::sqrt(squared);
}

// How far along the segment a disc first touches that square, from 0 to 1. It does touch it.
double FirstTouch(const Eigen::Array2d& a, const Eigen::Array2d& b, double radius) {
  double clear = 0, touched = 1;
  while (touched - clear > 1e-3) {
    const double middle = (clear + touched) / 2;
    (DistanceToSquare(a, a + middle * (b - a)) <= radius ? touched : clear) = middle;
  }
  return clear;
}

void Note(const Stretch& stretch, double share, std::optional<PathCheck::Place>& first) {
  const double distance_m = stretch.start_m + share * stretch.length_m;
  if (!first || distance_m < first->distance_m)
    first = {distance_m, stretch.from + share * (stretch.to - stretch.from)};
}

void SweepDisc(const GroundMap& ground, const Stretch& stretch, double radius_m, PathCheck& out) {
  const Eigen::Array2d from = ground.Locate(stretch.from.head<2>()),
                       to = ground.Locate(stretch.to.head<2>()), middle = (from + to) / 2;
  const double radius = radius_m / ground.column_m;
  const double reach = radius + out.clearance_m / ground.column_m;
  const double spare = stretch.length_m / ground.column_m / 2 + 1;
  const Eigen::Array2i low = (from.min(to) - reach).cast<int>(),
                       high = (from.max(to) + reach).cast<int>();
  const auto is_settled = [&](const std::optional<PathCheck::Place>& first) {
    return first && first->distance_m <= stretch.start_m;
  };
  for (int y = low.y(); y <= high.y(); ++y) {
    if (is_settled(out.first_unknown)) {
      if (is_settled(out.first_blocked)) return;
      const uint8_t* row = &ground.cost[y * ground.width + low.x()];
      if (std::memchr(row, kBlockedCost, high.x() - low.x() + 1) == nullptr) continue;
    }
    for (int x = low.x(); x <= high.x(); ++x) {
      const uint8_t cost = ground.cost[y * ground.width + x];
      if (cost < kBlockedCost) continue;
      const bool blocked = cost == kBlockedCost;
      std::optional<PathCheck::Place>& first = blocked ? out.first_blocked : out.first_unknown;
      const Eigen::Array2d corner(x, y);
      const double matters = spare + radius + (blocked ? out.clearance_m / ground.column_m : 0);
      if (is_settled(first) || (corner + 0.5 - middle).square().sum() > matters * matters) continue;
      const double gap = DistanceToSquare(from - corner, to - corner) - radius;
      if (blocked) out.clearance_m = std::clamp(gap * ground.column_m, 0.0, out.clearance_m);
      if (gap <= 0) Note(stretch, FirstTouch(from - corner, to - corner, radius), first);
    }
  }
}

int ColumnUnder(const GroundMap& ground, const Eigen::Vector3d& point) {
  const Eigen::Array2i at = ground.Locate(point.head<2>()).cast<int>();
  return at.y() * ground.width + at.x();
}

// Walks the middle of the path, which meets each step in the direction that it is driven.
void WalkMiddle(const GroundMap& ground, const Stretch& stretch, const Vehicle& vehicle,
                PathCheck& out) {
  const int parts = 1 + static_cast<int>(2 * stretch.length_m / ground.column_m);
  const auto run_m = static_cast<float>(std::numbers::sqrt2 * ground.column_m);
  const auto at = [&](double part) -> Eigen::Vector3d {
    return stretch.from + (stretch.to - stretch.from) * part / parts;
  };
  for (int part = 0; part < parts; ++part) {
    const int here = ColumnUnder(ground, at(part)), next = ColumnUnder(ground, at(part + 1));
    const double share = static_cast<double>(part) / parts;
    if (ground.cost[here] < kBlockedCost && ground.cost[next] < kBlockedCost &&
        IsTooSteep(ground.columns[here], ground.columns[next], run_m, vehicle)) {
      Note(stretch, share, out.first_blocked);
      out.clearance_m = 0;
    }
    // Ground this far off is another level's, and says nothing of what is in the path's way.
    const double above_m = at(part).z() - ground.origin.z() - ground.ground_height[here];
    if (above_m > vehicle.height || above_m < -kGroundAboveM)
      Note(stretch, share, out.first_unknown);
    const uint8_t under = ground.ground_class[ColumnUnder(ground, at(part + 0.5))];
    if (under != kNoClass) out.class_lengths_m[under] += stretch.length_m / parts;
  }
  out.length_m += stretch.length_m;
}

// The vehicle goes on from the ground that it has reached, unless the path has left that ground.
Stance StanceAt(const GroundMap& ground, const Eigen::Vector3d& point, const Vehicle& vehicle) {
  const int column = ColumnUnder(ground, point);
  const double level = ground.origin.z() + ground.level[column];
  if (!ground.columns[column].reached || point.z() - level > vehicle.height ||
      level - point.z() > kGroundAboveM)
    return {point};
  return {{point.x(), point.y(), level}, /*on_ground=*/true};
}

// A run of stretches that one ground map serves.
struct PathPiece {
  std::span<const Stretch> stretches;
  Eigen::AlignedBox3d box;
};

std::vector<PathPiece> PiecesOf(std::span<const Stretch> stretches, double length_m) {
  std::vector<PathPiece> pieces;
  for (auto first = stretches.begin(), end = first; first != stretches.end(); first = end) {
    Eigen::AlignedBox3d box;
    for (; end != stretches.end() && end->start_m <= first->start_m + length_m; ++end)
      box.extend(end->from).extend(end->to);
    pieces.push_back({{first, end}, box});
  }
  return pieces;
}

// The ground is worked out around each piece, and looked over around each stretch.
absl::Status CheckWork(const MapReader& map, const PathQuery& query,
                       std::span<const PathPiece> pieces) {
  constexpr double kLooksPerColumn = 20;  // So many cost as much as working one out.
  const double column_m = map.tile_size_m() / map.lattice().columns();
  const double across_m = 2 * (query.radius_m + query.max_clearance_m);
  const Vehicle vehicle(query.traversal);
  const double height = std::max(1.0, (vehicle.height + vehicle.step_down) / 4 / map.tile_size_m());
  double area_m2 = 0;
  for (const PathPiece& piece : pieces) {
    area_m2 +=
        height * (piece.box.sizes().head<2>().array() + across_m + 2 * kGroundMarginM).prod() +
        static_cast<double>(piece.stretches.size()) * across_m * across_m / kLooksPerColumn;
  }
  const double columns = area_m2 / (column_m * column_m);
  if (columns <= kMaxPathColumns) return absl::OkStatus();
  return Invalid("the path needs the ground of ", static_cast<uint64_t>(columns),
                 " columns; the limit is ", kMaxPathColumns,
                 ". Check it in parts, or give a smaller radius or greatest clearance");
}

}  // namespace

absl::StatusOr<PathCheck> CheckPath(MapReader& map, const PathQuery& query) {
  RVSM_RETURN_IF_ERROR(ValidateTraversal(query.traversal, map));
  const double column_m = map.tile_size_m() / map.lattice().columns();
  RVSM_ASSIGN_OR_RETURN(const std::vector<Stretch> stretches,
                        SplitPath(query, kStretchColumns * column_m));
  const std::vector<PathPiece> pieces = PiecesOf(stretches, kPieceTiles * map.tile_size_m());
  RVSM_RETURN_IF_ERROR(CheckWork(map, query, pieces));
  const Vehicle vehicle(query.traversal);
  PathCheck out{.clearance_m = query.max_clearance_m,
                .class_lengths_m = std::vector<double>(map.class_count())};
  Stance stance{query.waypoints.front()};
  for (const auto& [its_stretches, box] : pieces) {
    const Eigen::Vector3d reach(query.radius_m + out.clearance_m, query.radius_m + out.clearance_m,
                                0);
    RVSM_ASSIGN_OR_RETURN(
        const GroundMap ground,
        BuildGroundMap(map, {box.min() - reach, box.max() + reach}, query.traversal, stance));
    for (const Stretch& stretch : its_stretches) {
      RVSM_RETURN_IF_ERROR(map.CheckCancelled());
      SweepDisc(ground, stretch, query.radius_m, out);
      WalkMiddle(ground, stretch, vehicle, out);
    }
    stance = StanceAt(ground, its_stretches.back().to, vehicle);
  }
  out.freshness = map.freshness();
  return out;
}

}  // namespace rvsm
