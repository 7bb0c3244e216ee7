// Checks on the boxes that queries cover, and the tiles under them.
#ifndef RVSM_CORE_SPACE_REGION_H_
#define RVSM_CORE_SPACE_REGION_H_

#include <Eigen/Geometry>
#include <cstdint>
#include <optional>

#include "absl/status/statusor.h"
#include "core/space/tile.h"

namespace rvsm {

// Both corners are included.
struct TileRange {
  TileKey low, high;

  bool Contains(const TileKey& key) const {
    return key.x >= low.x && key.x <= high.x && key.y >= low.y && key.y <= high.y &&
           key.z >= low.z && key.z <= high.z;
  }

  template <typename Visit>
  void ForEach(Visit visit) const {
    for (int32_t z = low.z; z <= high.z; ++z) {
      for (int32_t y = low.y; y <= high.y; ++y) {
        for (int32_t x = low.x; x <= high.x; ++x) visit(TileKey{x, y, z});
      }
    }
  }
};

inline constexpr TileRange kEverywhere = {{-(1 << 30), -(1 << 30), -(1 << 30)},
                                          {1 << 30, 1 << 30, 1 << 30}};

// Of tiles, both corners included.
using TileBox = Eigen::AlignedBox3i;
inline TileRange RangeOf(const TileBox& box) {
  if (box.isEmpty()) return {.low = {1, 1, 1}, .high = {}};
  return {{box.min().x(), box.min().y(), box.min().z()},
          {box.max().x(), box.max().y(), box.max().z()}};
}
inline TileBox BoxOf(const TileKey& tile) {
  return TileBox(Eigen::Vector3i(tile.x, tile.y, tile.z));
}
inline TileBox BoxOf(const TileRange& range) { return BoxOf(range.low).merged(BoxOf(range.high)); }
inline Eigen::AlignedBox3d Grown(const Eigen::AlignedBox3d& box, double margin) {
  return {Eigen::Vector3d(box.min().array() - margin), Eigen::Vector3d(box.max().array() + margin)};
}
inline TileKey TileAt(const Eigen::Vector3d& place, double tile_size_m) {
  const Eigen::Array3i at = (place.array() / tile_size_m).floor().cast<int>();
  return {at.x(), at.y(), at.z()};
}
inline Eigen::Vector3d CornerOf(const TileKey& tile, double tile_size_m) {
  return tile_size_m * Eigen::Vector3d(tile.x, tile.y, tile.z);
}
inline Eigen::AlignedBox2d FromAbove(const Eigen::AlignedBox3d& box) {
  return {box.min().head<2>(), box.max().head<2>()};
}
// The space that the tiles fill.
Eigen::AlignedBox3d InMetres(const TileBox& tiles, double tile_size_m);

absl::Status ValidateBox(const Eigen::AlignedBox3d& box);
absl::Status ValidateResolution(double resolution_m);
// Refuses a count of tiles with points above kMaxSurfaceTiles.
absl::Status CheckSurfaceTiles(size_t count);

// Refuses a box that is not valid or that covers more than `max_tiles`.
absl::StatusOr<TileRange> TilesUnder(const Eigen::AlignedBox3d& box, double tile_size_m,
                                     std::optional<uint64_t> max_tiles);

// How many cells cover the box along each axis: at least one. Doubles, since they may be huge.
Eigen::Array3d CellsCovering(const Eigen::AlignedBox3d& box, double resolution_m);

}  // namespace rvsm

#endif  // RVSM_CORE_SPACE_REGION_H_
