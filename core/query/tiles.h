// Where queries find a map's tiles: in a Mapper, in a local map, in a server's store or in a
// cluster.
#ifndef RVSM_CORE_QUERY_TILES_H_
#define RVSM_CORE_QUERY_TILES_H_

#include <Eigen/Core>
#include <memory>
#include <optional>
#include <span>
#include <vector>
#include "core/evidence/tile_evidence.h"
#include "core/space/region.h"
#include "core/status_macros.h"
#include "core/submap/submap.h"
#include "core/surface/surface_classes.h"
#include "core/zones/zone_set.h"
#include "rvsm/answers.h"

namespace rvsm {

// A tile that cannot be reached is an error, never an empty one. Not thread-safe.
class Tiles {
 public:
  struct Model {
    std::shared_ptr<const Submap> submap;  // Null if there is none.
    std::optional<double> waited_s;        // Set if it lags the evidence.
  };

  virtual ~Tiles() = default;

  virtual absl::StatusOr<Model> ModelOf(const TileKey& tile) = 0;
  // It may be null for a tile that has only free space.
  virtual absl::StatusOr<SharedEvidence> EvidenceOf(const TileKey& tile) = 0;
  // Null only for a tile that nothing has reached.
  virtual absl::StatusOr<SharedEvidence> AnyEvidenceOf(const TileKey& tile) {
    return EvidenceOf(tile);
  }
  // Null if it has none.
  virtual absl::StatusOr<std::shared_ptr<const OccupancyGrid>> GridOf(const TileKey& tile) = 0;
  // Null if it has none. `submap` is that of ModelOf.
  virtual absl::StatusOr<std::shared_ptr<const ClassedSurface>> SurfaceOf(
      const TileKey& tile, const std::shared_ptr<const Submap>& submap, double tile_size_m) {
    RVSM_ASSIGN_OR_RETURN(const SharedEvidence evidence, EvidenceOf(tile));
    return ClassedSurface::Of(TileSurface::Of(evidence, tile_size_m), submap);
  }
  // In order of x, y and z. Refuses more than kMaxSurfaceTiles.
  virtual absl::StatusOr<std::vector<TileKey>> WithPoints(const TileRange& range) = 0;
  // Likewise, with the tiles that only rays have reached.
  virtual absl::StatusOr<std::vector<TileKey>> WithEvidence(const TileRange& range) = 0;
  virtual SharedZones zones() const = 0;
  // No tile outside it has points.
  virtual absl::StatusOr<TileRange> Extent() { return kEverywhere; }
};

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_TILES_H_
