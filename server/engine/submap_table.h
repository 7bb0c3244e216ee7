// The trained submaps of all maps: stored as they are published, and read back on demand.
#ifndef RVSM_SERVER_ENGINE_SUBMAP_TABLE_H_
#define RVSM_SERVER_ENGINE_SUBMAP_TABLE_H_

#include <memory>
#include <string>

#include "core/map/submap.h"
#include "server/engine/map.h"
#include "server/store/store.h"
#include "server/store/tile_cache.h"

namespace rvsm {

// Thread-safe. A reader gets the old submap or the new one, whole.
class SubmapTable {
 public:
  SubmapTable(Store& store, size_t cache_bytes) : store_(store), cache_(cache_bytes) {}

  // Null if the tile has none.
  absl::StatusOr<std::shared_ptr<const Submap>> Get(const Map& map, const TileKey& tile);

  // Replaces the tile's submap, or removes it if `encoded` is empty. Returns whether it changed.
  absl::StatusOr<bool> Publish(Map& map, const TileKey& tile, const std::string& encoded);

 private:
  Store& store_;
  TileCache<Submap> cache_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_SUBMAP_TABLE_H_
