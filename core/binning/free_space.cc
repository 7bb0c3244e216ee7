#include "core/binning/free_space.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/binning/floor_profile.h"
#include "core/binning/ray_samples.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr double kDefaultRangeTiles = 10;
constexpr float kStepVoxels = 0.7F;
// Rays stop short of their return, so that range noise does not wear surfaces away.
constexpr float kEndMarginVoxels = 1;

// One return for each voxel hit, in voxels from the sensor.
std::vector<LocalPoint> RayEnds(const std::vector<TileDelta>& tiles,
                                const Eigen::Vector3d& sensor) {
  std::vector<LocalPoint> ends;
  for (const TileDelta& tile : tiles) {
    const Eigen::Vector3f corner =
        (Eigen::Vector3d(tile.key.x, tile.key.y, tile.key.z) - sensor).cast<float>();
    VoxelMask done;
    for (const CellRecord& record : tile.cells.records) {
      const int voxel = VoxelOf(record);
      if (done.test(voxel)) continue;
      done.set(voxel);
      const LocalPoint p = record.centroid();
      ends.push_back({(corner.x() + p.x) * kVoxelsPerTile, (corner.y() + p.y) * kVoxelsPerTile,
                      (corner.z() + p.z) * kVoxelsPerTile});
    }
  }
  return ends;
}

// The voxels passed, in a cube of tiles around the sensor. A byte a voxel keeps the stores
// independent of each other, and tiles get their bytes only when a ray enters them.
class PassedVoxels {
 public:
  PassedVoxels(const TileKey& corner, int side)
      : corner_(corner), side_(side), slots_(static_cast<size_t>(side) * side * side, -1) {}

  void Mark(const int32_t* indices, size_t count) {
    for (size_t i = 0; i < count; ++i) {
      int32_t& slot = slots_[indices[i] >> 10];
      if (slot < 0) [[unlikely]] {
        slot = static_cast<int32_t>(entered_.size());
        entered_.push_back(indices[i] >> 10);
        marks_.emplace_back();
      }
      marks_[slot][indices[i] & 1023] = Flag{1};
    }
  }

  void AddTo(std::vector<TileDelta>& tiles) {
    for (TileDelta& tile : tiles) {
      const int x = tile.key.x - corner_.x, y = tile.key.y - corner_.y, z = tile.key.z - corner_.z;
      if (std::min({x, y, z}) < 0 || std::max({x, y, z}) >= side_) continue;
      const int32_t slot = std::exchange(slots_[(z * side_ + y) * side_ + x], -1);
      if (slot >= 0) tile.passed = Pack(slot);
    }
    for (const int32_t index : entered_) {
      if (slots_[index] < 0) continue;
      TileDelta& tile = tiles.emplace_back();
      tile.key = corner_ + TileKey{index % side_, index / side_ % side_, index / side_ / side_};
      tile.passed = Pack(slots_[index]);
    }
  }

 private:
  enum class Flag : uint8_t {};  // Not a char, which the compiler must assume aliases everything.

  VoxelMask Pack(int32_t slot) const {
    VoxelMask mask;
    const auto eights = std::bit_cast<std::array<uint64_t, 128>>(marks_[slot]);
    for (size_t i = 0; i < eights.size(); ++i) {
      // The product gathers the low bit of each of eight bytes into its top byte.
      mask.words[i / 8] |= (eights[i] * 0x0102040810204080) >> 56 << (i % 8 * 8);
    }
    return mask;
  }

  TileKey corner_;
  int side_;
  std::vector<int32_t> slots_;
  std::vector<int32_t> entered_;
  std::vector<std::array<Flag, 1024>> marks_;
};

// Around the wanted columns of a cube of tiles, in voxels from its corner. None if all may be.
std::optional<Eigen::AlignedBox2f> WantedBox(const Eigen::Vector3i& corner, int side,
                                             const ColumnFilter& wanted) {
  Eigen::AlignedBox2i columns;
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) {
      if (wanted(corner.x() + x, corner.y() + y)) columns.extend(Eigen::Vector2i(x, y));
    }
  }
  if (columns.isEmpty()) return Eigen::AlignedBox2f();
  if (columns.sizes().minCoeff() == side - 1) return std::nullopt;
  // Half a voxel more, for rounding.
  return Eigen::AlignedBox2f(columns.min().cast<float>().array() * kVoxelsPerTile - 0.5F,
                             (columns.max().cast<float>().array() + 1) * kVoxelsPerTile + 0.5F);
}

// Drops the samples outside the box. The others stay exactly where they were.
void Clip(const Eigen::AlignedBox2f& box, SampledRay& ray) {
  auto first = static_cast<float>(ray.first), end = static_cast<float>(ray.end);
  const Eigen::Vector2f start(ray.start.x, ray.start.y), step(ray.step.x, ray.step.y);
  for (int axis = 0; axis < 2; ++axis) {
    const float low = box.min()[axis] - start[axis], high = box.max()[axis] - start[axis];
    if (step[axis] == 0) continue;
    first = std::max(first, (step[axis] > 0 ? low : high) / step[axis]);
    end = std::min(end, (step[axis] > 0 ? high : low) / step[axis] + 1);
  }
  ray.first = first < end ? static_cast<size_t>(first) : 0;
  ray.end = first < end ? static_cast<size_t>(end) : 0;
}

}  // namespace

double FreeRangeTiles(const MapSpec& spec) {
  return spec.free_range_m > 0 ? spec.free_range_m / spec.tile_size_m : kDefaultRangeTiles;
}

void AddFreeSpace(const MapSpec& spec, const Eigen::Vector3d& origin, const ColumnFilter& wanted,
                  std::vector<TileDelta>& tiles) {
  const double range_tiles = FreeRangeTiles(spec);
  const auto range = static_cast<float>(range_tiles * kVoxelsPerTile);
  const int half_side = static_cast<int>(range_tiles) + 2;
  const Eigen::Vector3d sensor = origin / spec.tile_size_m;
  const Eigen::Vector3i corner = sensor.array().floor().cast<int>() - half_side;
  const Eigen::Vector3f start = ((sensor - corner.cast<double>()) * kVoxelsPerTile).cast<float>();

  // A voxel that reaches inside the least range may hold something whose returns were dropped.
  const auto least = static_cast<float>(spec.min_range_m / spec.tile_size_m * kVoxelsPerTile);
  const size_t blind_steps =
      least > 0.5F ? static_cast<size_t>((least + std::numbers::sqrt3_v<float>) / kStepVoxels) + 1
                   : 0;
  const int side = 2 * half_side + 1;
  // Near the limit on tiles, every one must be counted.
  const bool may_clip =
      wanted && tiles.size() + static_cast<size_t>(side) * side * side <= kMaxBatchTiles;
  const std::optional<Eigen::AlignedBox2f> box =
      may_clip ? WantedBox(corner, side, wanted) : std::nullopt;
  if (box && box->isEmpty()) return;
  const std::vector<LocalPoint> ends = RayEnds(tiles, sensor);
  const FloorProfile floor(ends, range);
  PassedVoxels passed({corner.x(), corner.y(), corner.z()}, side);
  std::vector<int32_t> indices(static_cast<size_t>(range / kStepVoxels) + 32);
  for (const LocalPoint& end : ends) {
    const float flat = end.x * end.x + end.y * end.y;
    const float length = std::sqrt(flat + end.z * end.z);
    if (length <= kEndMarginVoxels) continue;
    const float scale = kStepVoxels / length;

    SampledRay ray{
        .start = {start.x(), start.y(), start.z()},
        .step = {end.x * scale, end.y * scale, end.z * scale},
        .first = blind_steps,
        .end = static_cast<size_t>(std::min(length - kEndMarginVoxels, range) / kStepVoxels) + 1,
        .floor = floor.Toward(end),
        .rings_per_step = std::sqrt(flat) * scale / FloorProfile::kRingWidth};
    if (box) Clip(*box, ray);
    passed.Mark(indices.data(), SampleRay(ray, side, indices.data()));
  }
  passed.AddTo(tiles);
}

}  // namespace rvsm
