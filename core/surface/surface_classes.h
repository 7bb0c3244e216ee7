// The classes of a tile's surface points.
#ifndef RVSM_CORE_SURFACE_SURFACE_CLASSES_H_
#define RVSM_CORE_SURFACE_SURFACE_CLASSES_H_

#include <memory>
#include <vector>

#include "core/submap/submap.h"
#include "core/surface/tile_surface.h"
#include "rvsm/calibration.h"

namespace rvsm {

// A pure function of a tile's surface and its submap.
struct ClassedSurface {
  std::shared_ptr<const TileSurface> surface;
  // One for each point: the submap's best class in its cell. A submap lags the evidence, so the
  // point's vote replaces a class that nothing in the tile votes for any more, and a firm vote
  // stands if the submap has yet to learn its class.
  std::vector<uint8_t> classes;

  // Null for a null surface. The submap may be null. A calibration needs the count of the map's
  // classes.
  static std::shared_ptr<const ClassedSurface> Of(std::shared_ptr<const TileSurface> surface,
                                                  const std::shared_ptr<const Submap>& submap,
                                                  const Calibration& calibration = {},
                                                  size_t class_count = 0);
};

}  // namespace rvsm

#endif  // RVSM_CORE_SURFACE_SURFACE_CLASSES_H_
