#include "core/binning/free_space.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numbers>

#include "core/binning/floor_profile.h"
#include "core/binning/ray_samples.h"

namespace rvsm {
namespace {

// Rays stop short of their return, so that range noise does not carry them through a surface.
constexpr float kEndMarginVoxels = 1.5F;
constexpr float kFloorMarginM = 0.06F;  // A voxel this near above the floor holds it too.
constexpr float kMostHullVoxels = 128;  // From the sensor.
constexpr size_t kSamplesAtOnce = 1500;

// In voxels from the sensor.
std::vector<LocalPoint> RayEnds(const BatchView& view, const std::vector<TileDelta>& tiles) {
  const auto voxels = static_cast<float>(view.lattice.voxels);
  const auto per_metre = static_cast<float>(voxels / view.tile_size_m);
  const MarkPlaces places(view.lattice);
  std::vector<LocalPoint> ends;
  for (const TileDelta& tile : tiles) {
    const Eigen::Vector3f corner = view.CornerOf(tile.key) * per_metre;
    int last = -1;
    for (const Mark& mark : tile.marks) {
      if (mark.kind() != MarkKind::kReturn || std::exchange(last, places.Voxel(mark)) == last)
        continue;
      const LocalPoint p = places.Position(mark);
      ends.push_back(
          {corner.x() + p.x * voxels, corner.y() + p.y * voxels, corner.z() + p.z * voxels});
    }
  }
  for (const Beam& beam : view.image.beams()) {
    if (beam.range() > view.max_range_m)
      ends.push_back({beam.x * per_metre, beam.y * per_metre, beam.z * per_metre});
  }
  return ends;
}

// One sample in each layer of voxels across the ray's main axis, from `least` to `most` away.
SampledRay RayTo(const LocalPoint& end, const Eigen::Vector3f& start, float least, float most) {
  const float length = std::sqrt(end.x * end.x + end.y * end.y + end.z * end.z);
  if (length <= kEndMarginVoxels) return {};
  const float scale = 1 / std::max({std::abs(end.x), std::abs(end.y), std::abs(end.z)});
  const float step = length * scale;
  return {.start = {start.x(), start.y(), start.z()},
          .step = {end.x * scale, end.y * scale, end.z * scale},
          .first = least > 0 ? static_cast<size_t>(std::ceil(least / step)) : 0,
          .end = static_cast<size_t>(std::min(length - kEndMarginVoxels, most) / step) + 1};
}

// Near the sensor, rays lie much closer together than voxels. Of those that stay within half a
// voxel of each other for some distance, only the first needs to be walked that far.
class WalkedStarts {
 public:
  // Returns the first sample of the ray that is needed.
  size_t Add(const SampledRay& ray) {
    const std::array<float, 3> step = {ray.step.x, ray.step.y, ray.step.z};
    size_t axis = std::abs(step[1]) > std::abs(step[0]) ? 1 : 0;
    axis = std::abs(step[2]) > std::abs(step[axis]) ? 2 : axis;
    const std::array<float, 2> across = {step[(axis + 1) % 3] + 1, step[(axis + 2) % 3] + 1};
    size_t first = ray.first;
    for (size_t level = 0; level < kLengths.size() && kLengths[level] <= ray.end; ++level) {
      const size_t side = 4 * kLengths[level] + 1;
      const auto bin = [&](int other) {
        return static_cast<int>(across[other] * static_cast<float>(2 * kLengths[level]));
      };
      std::vector<bool>& walked = walked_[level];
      if (walked.empty()) walked.resize(6 * side * side);
      const size_t index = ((2 * axis + (step[axis] > 0 ? 1 : 0)) * side + bin(0)) * side + bin(1);
      if (walked[index]) first = std::max(first, kLengths[level]);
      walked[index] = true;
    }
    return first;
  }

 private:
  static constexpr std::array<size_t, 4> kLengths = {16, 32, 48, 72};  // In samples.
  std::array<std::vector<bool>, kLengths.size()> walked_;
};

// The `seen` sets of a cube of tiles around the sensor. Tiles are added when they are entered.
class SeenCube {
 public:
  SeenCube(const Lattice& lattice, const Eigen::Vector3i& corner, int side, TileDeltas& deltas)
      : lattice_(lattice),
        corner_{corner.x(), corner.y(), corner.z()},
        side_(side),
        words_(static_cast<size_t>(side) * side * side),
        deltas_(deltas) {}

  // Neighbouring samples share a word and would wait for each other, so several runs take turns.
  // A round finds all its words before it writes any, since a guarded CPU lets no load pass a store
  // whose address is still unknown.
  void Set(const int32_t* tiles, const int32_t* voxels, size_t count) {
    constexpr size_t kRuns = 6;
    const size_t run = count / kRuns;
    uint64_t* const* const all = words_.data();
    const auto word_of = [&](size_t i) {
      uint64_t* words = all[tiles[i]];
      if (words == nullptr) [[unlikely]]
        words = Enter(tiles[i]);
      return words + (voxels[i] >> 6);
    };
    for (size_t i = 0; i < run; ++i) {
      std::array<uint64_t*, kRuns> words;
#pragma GCC unroll 6
      for (size_t k = 0; k < kRuns; ++k) words[k] = word_of(i + k * run);
#pragma GCC unroll 6
      for (size_t k = 0; k < kRuns; ++k) *words[k] |= uint64_t{1} << (voxels[i + k * run] & 63);
    }
    for (size_t i = kRuns * run; i < count; ++i) *word_of(i) |= uint64_t{1} << (voxels[i] & 63);
  }

  void Set(const Eigen::Array3i& voxel) {
    const Eigen::Array3i tile = voxel / lattice_.voxels, in = voxel - tile * lattice_.voxels;
    const int32_t number = (tile.z() * side_ + tile.y()) * side_ + tile.x(),
                  index = lattice_.Index(in.x(), in.y(), in.z());
    Set(&number, &index, 1);
  }

 private:
  static_assert(std::is_nothrow_move_constructible_v<TileDelta>);

  [[gnu::noinline]] uint64_t* Enter(int32_t tile) {
    VoxelSet& seen =
        deltas_[corner_ + TileKey{tile % side_, tile / side_ % side_, tile / side_ / side_}].seen;
    seen.words.resize(VoxelSet::WordsFor(lattice_));
    return words_[tile] = seen.words.data();  // It stays where it is when the deltas move.
  }

  Lattice lattice_;
  TileKey corner_;
  int side_;
  std::vector<uint64_t*> words_;
  TileDeltas& deltas_;
};

// Around the wanted columns of a cube of tiles, in voxels from its corner. None if all may be.
std::optional<Eigen::AlignedBox2f> WantedBox(const Eigen::Vector3i& corner, int side, float voxels,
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
  return Eigen::AlignedBox2f(columns.min().cast<float>().array() * voxels - 0.5F,
                             (columns.max().cast<float>().array() + 1) * voxels + 0.5F);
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

// The tiles of one stack share the heights of the floor.
void LeaveOutFloor(const BatchView& view, const FloorProfile& floor, TileDeltas& deltas) {
  const int voxels = view.lattice.voxels;
  const auto per_metre = static_cast<float>(voxels / view.tile_size_m);
  std::vector<TileDelta*> tiles;
  for (TileDelta& tile : deltas.tiles) {
    if (tile.seen.any()) tiles.push_back(&tile);
  }
  std::ranges::sort(tiles, {}, &TileDelta::key);
  std::vector<float> heights(static_cast<size_t>(voxels) * voxels);
  const TileDelta* last = nullptr;
  for (TileDelta* tile : tiles) {
    const Eigen::Vector3f corner = view.CornerOf(tile->key) * per_metre;
    if (last == nullptr || last->key.x != tile->key.x || last->key.y != tile->key.y) {
      for (int y = 0; y < voxels; ++y) {
        for (int x = 0; x < voxels; ++x)
          heights[y * voxels + x] = floor.At(corner.x() + static_cast<float>(x) + 0.5F,
                                             corner.y() + static_cast<float>(y) + 0.5F);
      }
    }
    last = tile;
    for (int column = 0; column < voxels * voxels; ++column) {
      const float height = heights[column] - corner.z(), top = height + kFloorMarginM * per_metre;
      if (top < 0 || height >= static_cast<float>(voxels)) continue;
      for (int z = std::max(0, static_cast<int>(height));
           z <= std::min(voxels - 1, static_cast<int>(top)); ++z)
        tile->seen.reset(z * voxels * voxels + column);
    }
  }
}

// The voxels whose middles are inside the hull.
void AddHull(const Hull& hull, const Eigen::Vector3f& start, float voxel_m, float range,
             SeenCube& seen) {
  const Eigen::AlignedBox3f box =
      hull.box.transformed(Eigen::Isometry3f(hull.sensor_from_map.transpose()));
  const float reach = std::min(range, kMostHullVoxels);
  const Eigen::Array3i low =
                           (start.array() + (box.min() / voxel_m).array().max(-reach)).cast<int>(),
                       high =
                           (start.array() + (box.max() / voxel_m).array().min(reach)).cast<int>();
  for (Eigen::Array3i at = low; at.z() <= high.z(); ++at.z()) {
    for (at.y() = low.y(); at.y() <= high.y(); ++at.y()) {
      for (at.x() = low.x(); at.x() <= high.x(); ++at.x()) {
        if (hull.Contains(((at.cast<float>() + 0.5F).matrix() - start) * voxel_m)) seen.Set(at);
      }
    }
  }
}

}  // namespace

void AddFreeSpace(const BatchView& view, const ColumnFilter& wanted, Threads threads,
                  TileDeltas& deltas) {
  const auto voxels = static_cast<float>(view.lattice.voxels);
  const auto voxel_m = static_cast<float>(view.tile_size_m / voxels);
  const float range = view.free_range_m / voxel_m;
  const int half_side = static_cast<int>(range / voxels) + 2, side = 2 * half_side + 1;
  const Eigen::Vector3d sensor = *view.origin / view.tile_size_m;
  const Eigen::Vector3i corner = sensor.array().floor().cast<int>() - half_side;
  const Eigen::Vector3f start = ((sensor - corner.cast<double>()) * voxels).cast<float>();

  // A voxel that reaches inside the least range may hold something whose returns were dropped.
  const float least = view.min_range_m / voxel_m;
  const float blind = least > 0.51F ? least + std::numbers::sqrt3_v<float> : 0;
  const std::optional<Eigen::AlignedBox2f> box =
      wanted ? WantedBox(corner, side, voxels, wanted) : std::nullopt;
  if (box && box->isEmpty()) return;
  const std::vector<LocalPoint> ends = RayEnds(view, deltas.tiles);
  std::optional<FloorProfile> floor;  // The half that is done first makes it.
  std::once_flag has_floor;
  const auto walk = [&](bool south, TileDeltas& out) {
    SeenCube seen(view.lattice, corner, side, out);
    WalkedStarts walked;
    std::vector<int32_t> tiles(kSamplesAtOnce + static_cast<size_t>(range) + 32), inside = tiles;
    size_t count = 0;
    for (const LocalPoint& end : ends) {
      if ((end.y < 0) != south) continue;
      SampledRay ray = RayTo(end, start, blind, range);
      if (ray.end == 0) continue;
      ray.first = walked.Add(ray);
      if (box) Clip(*box, ray);
      count += SampleRay(ray, {side, view.lattice.voxels}, &tiles[count], &inside[count]);
      if (count >= kSamplesAtOnce) seen.Set(tiles.data(), inside.data(), std::exchange(count, 0));
    }
    seen.Set(tiles.data(), inside.data(), count);
    std::call_once(has_floor, [&] { floor.emplace(ends, range); });
    LeaveOutFloor(view, *floor, out);
  };
  // The two halves share only the tiles along their border.
  TileDeltas southern;
  RunBoth(
      threads, [&] { walk(false, deltas); }, [&] { walk(true, southern); });
  for (TileDelta& tile : southern.tiles) deltas[tile.key].seen |= std::exchange(tile.seen, {});
  SeenCube seen(view.lattice, corner, side, deltas);
  if (view.hull) AddHull(*view.hull, start, voxel_m, range, seen);
}

}  // namespace rvsm
