#include "core/planning/path_check.h"

#include <algorithm>
#include <cmath>

#include "core/planning/ground_map.h"
#include "core/space/region.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr double kGroundAboveM = 3;         // How far above the path ground is still looked for.
constexpr size_t kStretchesPerPiece = 160;  // A long path is checked in pieces of about 4 tiles.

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

void CheckStretch(const GroundMap& ground, const Stretch& stretch, const PathQuery& query,
                  PathCheck& out) {
  // The disc at the middle, grown by half the stretch, covers the whole sweep.
  const Eigen::Array2d center = ground.Locate((stretch.from + stretch.to).head<2>() / 2);
  const double grown_m = query.radius_m + stretch.length_m / 2;
  const double reach = (grown_m + out.clearance_m) / ground.column_m;
  const Eigen::Array2i low = (center - reach).cast<int>(), high = (center + reach).cast<int>();
  for (int y = low.y(); y <= high.y(); ++y) {
    for (int x = low.x(); x <= high.x(); ++x) {
      const uint8_t cost = ground.cost[y * ground.width + x];
      if (cost < kBlockedCost || (cost == kUnknownCost && out.first_unknown)) continue;
      const Eigen::Array2d outside =
          ((center - Eigen::Array2d(x + 0.5, y + 0.5)).abs() - 0.5).max(0);
      const double gap_m = outside.matrix().norm() * ground.column_m - grown_m;
      if (cost == kBlockedCost) out.clearance_m = std::clamp(gap_m, 0.0, out.clearance_m);
      std::optional<PathCheck::Place>& first =
          cost == kBlockedCost ? out.first_blocked : out.first_unknown;
      if (gap_m <= 0 && !first) first = {stretch.start_m, stretch.from};
    }
  }
  const int column = static_cast<int>(center.y()) * ground.width + static_cast<int>(center.x());
  // Ground this far down is another level's, and says nothing of what is in the path's way.
  const double height_m = stretch.from.z() - ground.origin.z() - ground.ground_height[column];
  if (height_m > query.traversal.band_max_m && !out.first_unknown)
    out.first_unknown = {stretch.start_m, stretch.from};
  const uint8_t under = ground.ground_class[column];
  if (under != kNoClass) out.class_lengths_m[under] += stretch.length_m;
  out.length_m += stretch.length_m;
}

}  // namespace

absl::StatusOr<PathCheck> CheckPath(MapReader& map, const PathQuery& query) {
  RVSM_RETURN_IF_ERROR(ValidateTraversal(query.traversal, map.class_count()));
  RVSM_ASSIGN_OR_RETURN(const std::vector<Stretch> stretches,
                        SplitPath(query, map.tile_size_m() / kCellsPerTile / 2));
  PathCheck out{.clearance_m = query.max_clearance_m,
                .class_lengths_m = std::vector<double>(map.class_count())};
  for (std::span<const Stretch> rest = stretches; !rest.empty();) {
    const std::span<const Stretch> piece = rest.first(std::min(rest.size(), kStretchesPerPiece));
    rest = rest.subspan(piece.size());
    Eigen::AlignedBox3d box;
    for (const Stretch& stretch : piece) box.extend(stretch.from).extend(stretch.to);
    const double reach_m = query.radius_m + out.clearance_m;
    box.min() -= Eigen::Vector3d(reach_m, reach_m, query.traversal.band_max_m);
    box.max() += Eigen::Vector3d(reach_m, reach_m, kGroundAboveM + query.traversal.band_max_m);
    RVSM_ASSIGN_OR_RETURN(const GroundMap ground, BuildGroundMap(map, box, query.traversal));
    for (const Stretch& stretch : piece) CheckStretch(ground, stretch, query, out);
  }
  out.freshness = map.freshness();
  return out;
}

}  // namespace rvsm
