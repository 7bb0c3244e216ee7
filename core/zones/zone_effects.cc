#include "core/zones/zone_effects.h"

#include "core/space/region.h"

namespace rvsm {

std::shared_ptr<const OccupancyGrid> WithKeepOut(std::shared_ptr<const OccupancyGrid> grid,
                                                 const ZoneSet& zones, const TileKey& tile,
                                                 double tile_size_m, const Lattice& lattice) {
  const Eigen::AlignedBox3d box = InMetres(BoxOf(tile), tile_size_m);
  const double voxel_m = tile_size_m / lattice.voxels;
  VoxelSet kept_out;
  for (const Prism& zone : zones.Meeting(ZoneKind::kKeepOut, box)) {
    if (!zone.outline.Overlaps(FromAbove(box))) continue;
    const Eigen::AlignedBox3d shared = zone.bounds.intersection(box);
    const Eigen::Array3i low = (((shared.min() - box.min()) / voxel_m).array() + 1e-6).cast<int>(),
                         end = (((shared.max() - box.min()) / voxel_m).array() - 1e-6)
                                   .ceil()
                                   .cast<int>()
                                   .min(lattice.voxels);
    for (int y = low.y(); y < end.y(); ++y) {
      for (int x = low.x(); x < end.x(); ++x) {
        const Eigen::Vector2d corner = box.min().head<2>() + voxel_m * Eigen::Vector2d(x, y);
        if (!zone.outline.Overlaps({corner, Eigen::Vector2d(corner.array() + voxel_m)})) continue;
        for (int z = low.z(); z < end.z(); ++z) kept_out.set(lattice, lattice.Index(x, y, z));
      }
    }
  }
  if (!kept_out.any()) return grid;
  OccupancyGrid marked = grid ? *grid : OccupancyGrid{lattice};
  marked.occupied |= kept_out;
  return std::make_shared<const OccupancyGrid>(std::move(marked));
}

uint8_t FixedClasses::At(const Eigen::Vector3d& place) {
  constexpr double kNearbyM = 8;
  if (!zones_.Has(ZoneKind::kClass) || !place.allFinite()) return kNoClass;
  if (!box_.contains(place)) {
    box_ = Grown({place, place}, kNearbyM);
    in_box_ = zones_.Meeting(ZoneKind::kClass, box_);
  }
  for (const Prism& zone : in_box_) {
    if (zone.Contains(place)) return zone.value;
  }
  return kNoClass;
}

std::shared_ptr<const ClassedSurface> WithFixedClasses(
    std::shared_ptr<const ClassedSurface> classed, const ZoneSet& zones, const TileKey& tile,
    double tile_size_m) {
  const Eigen::AlignedBox3d box = InMetres(BoxOf(tile), tile_size_m);
  if (!classed || zones.Meeting(ZoneKind::kClass, box).empty()) return classed;
  ClassedSurface changed = *classed;
  FixedClasses fixed(zones);
  for (size_t i = 0; i < changed.classes.size(); ++i) {
    const uint8_t index = fixed.At(box.min() + tile_size_m * changed.surface->PlaceOf(i));
    if (index != kNoClass) changed.classes[i] = index;
  }
  return std::make_shared<const ClassedSurface>(std::move(changed));
}

void MeasureToZones(std::span<const Prism> keep_out, const Eigen::Vector3d& place, size_t index,
                    Distances& out) {
  for (const Prism& zone : keep_out) {
    if (!(zone.bounds.exteriorDistance(place) < out.distance_m[index])) continue;
    Eigen::Vector3d away(
        0, 0, place.z() - std::clamp(place.z(), zone.bounds.min().z(), zone.bounds.max().z()));
    if (!zone.outline.Contains(place.head<2>()))
      away.head<2>() = zone.outline.FromEdge(place.head<2>());
    if (!(away.norm() < out.distance_m[index])) continue;
    out.distance_m[index] = static_cast<float>(away.norm());
    out.gradient[index] = away.normalized().cast<float>();
    out.surface_class[index] = kNoClass;
  }
}

}  // namespace rvsm
