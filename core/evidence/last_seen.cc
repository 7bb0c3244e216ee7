#include "core/evidence/last_seen.h"

namespace rvsm {

int64_t LastSeen(const TileEvidence& tile, const LocalPoint& place) {
  const Lattice& lattice = tile.geometry->lattice();
  const int x = lattice.VoxelAlong(place.x), y = lattice.VoxelAlong(place.y),
            z = lattice.VoxelAlong(place.z), voxel = lattice.Index(x, y, z);
  const Occupancy state = tile.geometry->grid()->State(voxel);
  if (state == Occupancy::kUnknown) return kNeverSeen;
  if (state == Occupancy::kFree)
    return tile.sightings->LastSeen(BlockOfVoxel(lattice, voxel)).value_or(kNeverSeen);
  const int columns = lattice.columns_per_voxel(), slices = lattice.slices_per_voxel();
  const std::span<const Mark> marks = tile.geometry->marks();
  int64_t last_ns = kNeverSeen;
  for (int i = 0; i < columns * columns; ++i) {
    const uint32_t first =
        (x * columns + i / columns) << 24 | (y * columns + i % columns) << 16 | z * slices << 8;
    for (auto it = std::ranges::lower_bound(marks, first, {}, &Mark::slot);
         it != marks.end() && it->slot < first + (slices << 8); ++it) {
      if (it->stands()) last_ns = std::max(last_ns, it->time_ns);
    }
  }
  return last_ns;
}

}  // namespace rvsm
