// The partition of space: cubic tiles, each divided into cells for classes and into coarser blocks
// for what has left. Lattice divides it for geometry. Tile (0, 0, 0) has its lowest corner at the
// map's origin.
#ifndef RVSM_CORE_SPACE_TILE_H_
#define RVSM_CORE_SPACE_TILE_H_

#include <array>
#include <compare>
#include <cstdint>
#include <utility>

namespace rvsm {

inline constexpr int kCellsPerTile = 20;   // Along each axis.
inline constexpr int kBlocksPerTile = 10;  // Along each axis.
inline constexpr int kCellsPerBlock = kCellsPerTile / kBlocksPerTile;
// No submap depends on cells farther than this outside its tile.
inline constexpr int kMaxHaloCells = 5;

struct TileKey {
  int32_t x = 0, y = 0, z = 0;

  auto operator<=>(const TileKey&) const = default;
  TileKey operator+(const TileKey& step) const { return {x + step.x, y + step.y, z + step.z}; }

  template <typename H>
  friend H AbslHashValue(H hash, const TileKey& key) {
    return H::combine(std::move(hash), key.x, key.y, key.z);
  }
};

// Sorting by this keeps neighbours together, so that work on each tile and those around it needs to
// hold few at a time.
constexpr std::pair<TileKey, TileKey> NearbyOrder(const TileKey& tile) {
  return {{tile.x >> 3, tile.y >> 3, 0}, tile};
}

// A tile and the 26 around it are numbered 0 to 26, with the tile itself in the middle.
inline constexpr int kNeighborhoodSize = 27;
inline constexpr int kNeighborhoodCenter = 13;

constexpr TileKey NeighborOffset(int index) {
  return {index / 9 - 1, index / 3 % 3 - 1, index % 3 - 1};
}

// A bit for each tile of the neighbourhood whose widest halo may hold part of a box of cells, given
// by its lowest cell and its size.
constexpr uint32_t HaloReach(int x, int y, int z, int width = 1, int height = 1) {
  const auto spread = [](uint32_t bits, int cell, int size, int shift) {
    return bits | (cell < kMaxHaloCells ? bits >> shift : 0) |
           (cell + size > kCellsPerTile - kMaxHaloCells ? bits << shift : 0);
  };
  return spread(spread(spread(1U << kNeighborhoodCenter, z, height, 1), y, width, 3), x, width, 9);
}

// Puts two zero bits between each of the low ten, to make Morton codes.
constexpr uint32_t SpreadBits(uint32_t x) {
  x = (x | x << 16) & 0x030000FF;
  x = (x | x << 8) & 0x0300F00F;
  x = (x | x << 4) & 0x030C30C3;
  return (x | x << 2) & 0x09249249;
}

// Rounds towards minus infinity. The divisor is positive.
template <typename Integer>
constexpr Integer FloorDivide(Integer value, int divisor) {
  return (value >= 0 ? value : value - divisor + 1) / divisor;
}

}  // namespace rvsm

#endif  // RVSM_CORE_SPACE_TILE_H_
