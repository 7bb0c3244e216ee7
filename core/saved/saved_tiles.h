// The tiles of a map file, which a Mapper reads as it needs them.
#ifndef RVSM_CORE_SAVED_SAVED_TILES_H_
#define RVSM_CORE_SAVED_SAVED_TILES_H_

#include <functional>
#include <vector>

#include "core/evidence/tile_evidence.h"
#include "core/space/tile_source.h"
#include "core/submap/submap.h"
#include "core/zones/zone_set.h"
#include "rvsm/map_info.h"

namespace rvsm {

// Its functions are thread-safe.
struct SavedTiles {
  struct Entry {
    TileKey tile;
    bool has_evidence = false, has_points = false, pending = false;
    uint32_t relevance_vectors = 0, submap_bytes = 0;
  };

  MapSpec spec;
  PointCounts points;
  uint64_t batches = 0;
  SharedZones zones;
  bool queries_only = false;
  std::vector<Entry> entries;  // In ascending order of tile.
  TileSource<TileEvidence> evidence;
  TileSource<Submap> submaps;
};

}  // namespace rvsm

#endif  // RVSM_CORE_SAVED_SAVED_TILES_H_
