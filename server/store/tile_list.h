// Lists of tiles in their stored form.
#ifndef RVSM_SERVER_STORE_TILE_LIST_H_
#define RVSM_SERVER_STORE_TILE_LIST_H_

#include <vector>

#include "core/space/tile.h"
#include "server/store/records.pb.h"

namespace rvsm {

// `key` gives the TileKey of each of `tiles`.
template <typename Range, typename Key = std::identity>
store::TileList PackTiles(const Range& tiles, Key key = {}) {
  store::TileList list;
  list.mutable_steps()->Reserve(static_cast<int>(3 * tiles.size()));
  TileKey previous;
  for (const auto& entry : tiles) {
    const TileKey& tile = std::invoke(key, entry);
    list.add_steps(tile.x - previous.x);
    list.add_steps(tile.y - previous.y);
    list.add_steps(tile.z - previous.z);
    previous = tile;
  }
  return list;
}

inline std::vector<TileKey> UnpackTiles(const store::TileList& list) {
  std::vector<TileKey> tiles;
  tiles.reserve(list.steps_size() / 3);
  TileKey tile;
  for (int i = 0; i + 2 < list.steps_size(); i += 3) {
    tile = tile + TileKey{list.steps(i), list.steps(i + 1), list.steps(i + 2)};
    tiles.push_back(tile);
  }
  return tiles;
}

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_TILE_LIST_H_
