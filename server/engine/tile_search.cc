#include "server/engine/tile_search.h"

#include "rvsm/limits.h"

namespace rvsm {
namespace {

// An aligned cube of tiles is one run of Morton keys. This gives the last tile of the largest such
// cube that holds `outside` and nothing of the range.
TileKey EndOfGap(const TileKey& outside, const TileRange& range) {
  int32_t mask = 0;
  for (int bits = 1; bits < 31; ++bits) {
    const int32_t wider = (1 << bits) - 1;
    const auto meets = [wider](int32_t at, int32_t low, int32_t high) {
      return (at & ~wider) <= high && (at | wider) >= low;
    };
    if (meets(outside.x, range.low.x, range.high.x) &&
        meets(outside.y, range.low.y, range.high.y) && meets(outside.z, range.low.z, range.high.z))
      break;
    mask = wider;
  }
  return {outside.x | mask, outside.y | mask, outside.z | mask};
}

}  // namespace

absl::Status CheckSurfaceTiles(size_t count) {
  if (count <= kMaxSurfaceTiles) return absl::OkStatus();
  return Invalid("the box holds points in more than ", kMaxSurfaceTiles,
                 " tiles; take it in parts");
}

absl::StatusOr<std::vector<TileKey>> TilesWithPoints(const State& state, MapId map,
                                                     const TileRange& range,
                                                     const CancelCheck& check) {
  // First, so that a tile that is saved meanwhile is found twice and not missed.
  std::vector<TileKey> tiles;
  for (const auto& [address, cells] : state.cells.SnapshotUnsaved()) {
    if (cells && address.map == map && range.Contains(address.tile)) tiles.push_back(address.tile);
  }
  const std::string end = TileStoreKey({map, range.high}) + '\0';
  for (std::string next = TileStoreKey({map, range.low}); !next.empty() && next < end;) {
    const absl::Status status = state.store->Scan(
        Table::kCells, std::exchange(next, ""), end, [&](std::string_view key, std::string_view) {
          const std::optional<TileAddress> address = ParseTileStoreKey(key);
          if (!address) return absl::DataLossError("the store holds a damaged key");
          if (!range.Contains(address->tile)) {
            next = TileStoreKey({map, EndOfGap(address->tile, range)}) + '\0';
            return absl::AbortedError("");
          }
          tiles.push_back(address->tile);
          RVSM_RETURN_IF_ERROR(CheckSurfaceTiles(tiles.size()));
          return tiles.size() % 256 == 0 ? check() : absl::OkStatus();
        });
    RVSM_RETURN_IF_ERROR(next.empty() ? status : check());
  }
  std::ranges::sort(tiles);
  tiles.erase(std::unique(tiles.begin(), tiles.end()), tiles.end());
  return tiles;
}

}  // namespace rvsm
