#include "client/map_files/moved_zones.h"

#include "core/space/region.h"
#include "core/status_macros.h"
#include "rvsm/planning.h"

namespace rvsm {
namespace {

constexpr double kLeastLevel = 0.996;  // The cosine of 5 degrees, and a little more.
constexpr double kLeastSweepM = 0.001;

double Cross(const Eigen::Vector2d& a, const Eigen::Vector2d& b) {
  return a.x() * b.y() - a.y() * b.x();
}

// The heights within the zone at which the file has points under it, or else anywhere.
std::pair<double, double> HeightsInUse(const MapFileReader& file, const Zone& zone) {
  Eigen::AlignedBox2d bounds;
  for (const Eigen::Vector2d& corner : zone.polygon) bounds.extend(corner);
  Eigen::AlignedBox3d under, all;
  for (const MapFileReader::Tile& tile : file.tiles()) {
    if (!tile.has_points) continue;
    const Eigen::AlignedBox3d box = InMetres(BoxOf(tile.tile), file.spec().tile_size_m);
    all.extend(box);
    if (bounds.intersects(FromAbove(box))) under.extend(box);
  }
  if (under.isEmpty()) under = all.isEmpty() ? Eigen::AlignedBox3d(Eigen::Vector3d::Zero()) : all;
  return {std::clamp(under.min().z(), zone.min_z_m, zone.max_z_m),
          std::clamp(under.max().z(), zone.min_z_m, zone.max_z_m)};
}

// Winds around all that the polygon passes over: the edges that face the way move, and the rest
// stay.
std::vector<Eigen::Vector2d> Swept(const std::vector<Eigen::Vector2d>& corners,
                                   const Eigen::Vector2d& way) {
  const size_t count = corners.size();
  double area = 0;
  for (size_t i = 2; i < count; ++i)
    area += Cross(corners[i - 1] - corners[0], corners[i] - corners[0]);
  const auto moves = [&](size_t edge) {
    return (area < 0) != (Cross(way, corners[(edge + 1) % count] - corners[edge]) > 0);
  };
  std::vector<Eigen::Vector2d> swept;
  for (size_t i = 0; i < count; ++i) {
    const bool before = moves((i + count - 1) % count);
    swept.push_back(before ? corners[i] + way : corners[i]);
    if (moves(i) != before) swept.push_back(before ? corners[i] : corners[i] + way);
  }
  return swept;
}

}  // namespace

absl::StatusOr<std::vector<Zone>> MovedZones(const MapFileReader& file,
                                             const Eigen::Isometry3d& map_from_file) {
  std::vector<Zone> zones = file.zones()->list();
  if (!zones.empty() && map_from_file(2, 2) < kLeastLevel)
    return Invalid(
        "the transform tilts the file's upright zones by more than 5 degrees; merge it without "
        "them");
  const Eigen::Vector2d lean = map_from_file.linear().col(2).head<2>();
  for (Zone& zone : zones) {
    const Zone before = zone;
    const auto [foot, top] = lean.isZero(0) ? std::pair(0.0, 0.0) : HeightsInUse(file, zone);
    const bool blocks = zone.kind == ZoneKind::kKeepOut || zone.cost == kBlockedCost;
    // The others go where the ground is, as near as the tiles tell.
    const double at =
        blocks ? foot : std::min(foot + file.spec().tile_size_m / 2, (foot + top) / 2);
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (Eigen::Vector2d& corner : zone.polygon) {
      const auto moved = [&](double z) {
        return map_from_file * Eigen::Vector3d(corner.x(), corner.y(), z);
      };
      low = std::min(low, moved(before.min_z_m).z());
      high = std::max(high, moved(before.max_z_m).z());
      corner = moved(at).head<2>();
    }
    if (blocks && (top - foot) * lean.norm() > kLeastSweepM)
      zone.polygon = Swept(zone.polygon, (top - foot) * lean);
    if (before.min_z_m != Zone().min_z_m) zone.min_z_m = std::max(low, Zone().min_z_m);
    if (before.max_z_m != Zone().max_z_m) zone.max_z_m = std::min(high, Zone().max_z_m);
  }
  return zones;
}

}  // namespace rvsm
