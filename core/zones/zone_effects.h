// What zones make of the answers that scans alone would give. Ground has its own rules, in
// planning/ground_zones.h.
#ifndef RVSM_CORE_ZONES_ZONE_EFFECTS_H_
#define RVSM_CORE_ZONES_ZONE_EFFECTS_H_

#include <span>

#include "core/evidence/occupancy_grid.h"
#include "core/surface/surface_classes.h"
#include "core/zones/zone_set.h"
#include "rvsm/distance.h"

namespace rvsm {

// The tile's grid, which may be null, with each voxel that a keep-out zone overlaps as occupied.
std::shared_ptr<const OccupancyGrid> WithKeepOut(std::shared_ptr<const OccupancyGrid> grid,
                                                 const ZoneSet& zones, const TileKey& tile,
                                                 double tile_size_m, const Lattice& lattice);

// Gives the class that a zone fixes for a place, or kNoClass. It is quickest for places that lie
// together. The zones must outlive it.
class FixedClasses {
 public:
  explicit FixedClasses(const ZoneSet& zones) : zones_(zones) {}
  uint8_t At(const Eigen::Vector3d& place);

 private:
  const ZoneSet& zones_;
  Eigen::AlignedBox3d box_;
  std::vector<Prism> in_box_;
};

// The tile's surface, which may be null, with the classes that zones fix.
std::shared_ptr<const ClassedSurface> WithFixedClasses(
    std::shared_ptr<const ClassedSurface> classed, const ZoneSet& zones, const TileKey& tile,
    double tile_size_m);

// Makes the nearest of these zones the obstacle of entry `index`, if that is nearer than it has.
void MeasureToZones(std::span<const Prism> keep_out, const Eigen::Vector3d& place, size_t index,
                    Distances& out);

}  // namespace rvsm

#endif  // RVSM_CORE_ZONES_ZONE_EFFECTS_H_
