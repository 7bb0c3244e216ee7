// What one batch adds to one tile.
#ifndef RVSM_CORE_BINNING_TILE_DELTA_H_
#define RVSM_CORE_BINNING_TILE_DELTA_H_

#include <Eigen/Geometry>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/evidence/tile_evidence.h"
#include "core/scan/scan_image.h"
#include "core/space/block_mask.h"
#include "core/space/voxel_set.h"

namespace rvsm {

// The space that the vehicle itself filled.
struct Hull {
  Eigen::Matrix3f sensor_from_map;
  Eigen::AlignedBox3f box;  // In the sensor's frame.

  // The point is relative to the sensor, in the map's axes.
  bool Contains(const Eigen::Vector3f& point) const {
    return box.contains(sensor_from_map * point);
  }
};

// What all the deltas of a batch share: the map's settings, and the view from the sensor.
struct BatchView {
  // Without the view from the sensor.
  static BatchView Of(const MapSpec& spec, std::string_view source) {
    return {.lattice = Lattice::Of(spec),
            .tile_size_m = spec.tile_size_m,
            .tolerance_ns = std::llround(spec.clock_tolerance_s * 1e9),
            .source = SourceTag(source),
            .min_range_m = static_cast<float>(spec.min_range_m),
            .max_range_m = static_cast<float>(spec.max_range_m),
            .free_range_m = static_cast<float>(std::min(FreeRangeM(spec), spec.max_range_m))};
  }

  Lattice lattice;
  double tile_size_m = 0;
  int64_t tolerance_ns = 0;
  uint16_t source = kNoSource;

  std::optional<Eigen::Vector3d> origin;  // Without it the rest is empty.
  float min_range_m = 0, max_range_m = 0;
  float free_range_m = 0;  // At most max_range_m.
  ScanImage image;
  std::optional<Hull> hull;

  // The tile's lowest corner, relative to the sensor.
  Eigen::Vector3f CornerOf(const TileKey& tile) const {
    return (tile_size_m * Eigen::Vector3d(tile.x, tile.y, tile.z) - *origin).cast<float>();
  }
};

struct TileDelta {
  TileKey key;
  std::shared_ptr<const BatchView> view;
  Cells cells;
  uint32_t reach = 0;  // The HaloReach of its labelled cells: the submaps that depend on them.
  BlockMask hit, passed;
  std::vector<Mark> marks;  // In ascending order of slot.
  VoxelSet seen;
  SharedEvidence whole;  // In place of all but `hit`, for a part of a map file.
};

// Whether the tiles at this x and y are wanted. An empty one wants all.
using ColumnFilter = std::function<bool(int32_t x, int32_t y)>;

// A batch's deltas while they are being made, numbered as they are first asked for.
class TileDeltas {
 public:
  size_t SlotOf(const TileKey& key) {
    auto& [recent, slot] = recent_[(key.x & 7) | (key.y & 7) << 3 | (key.z & 3) << 6];
    if (recent != key || slot == 0) [[unlikely]]
      recent = key, slot = Find(key) + 1;
    return slot - 1;
  }
  TileDelta& operator[](const TileKey& key) {
    const size_t slot = SlotOf(key);
    return tiles[slot];
  }

  std::vector<TileDelta> tiles;

 private:
  [[gnu::noinline]] uint32_t Find(const TileKey& key) {
    const uint32_t slot = slots_.try_emplace(key, tiles.size()).first->second;
    if (slot == tiles.size()) tiles.push_back({key});
    return slot;
  }

  absl::flat_hash_map<TileKey, uint32_t> slots_;
  std::array<std::pair<TileKey, uint32_t>, 256> recent_{};  // Each with its slot plus one.
};

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_TILE_DELTA_H_
