#include "core/binning/marking.h"

#include <hwy/contrib/sort/vqsort.h>

#include <atomic>

namespace rvsm {
namespace {

// One sort gathers the marks by tile and slot, with the highest of each slot last. From the top:
// the tile (17 bits), x, y and slice (3 x 7), the kind (2), the height (2) and an index (22).
constexpr int kIndexBits = 22, kKindShift = 24, kTileShift = 47;
constexpr size_t kMostSamples = (1 << kIndexBits) - 1;
// A return counts as on its beam's surface if it is this near to it.
constexpr float kSameRunM = 0.1F;

uint64_t SortKey(const PlacedPoint& point, MarkKind kind, size_t index) {
  const uint64_t slot =
      (point.steps[0] >> 8) << 14 | (point.steps[1] >> 8) << 7 | point.steps[2] >> 8;
  return uint64_t{point.tile} << kTileShift | (slot << 2 | static_cast<int>(kind)) << kKindShift |
         static_cast<uint64_t>(point.steps[2] >> 6 & 3) << kIndexBits | index;
}

uint8_t RangeMetres(const Eigen::Vector3f& point) {
  return static_cast<uint8_t>(std::min(point.norm() + 1, 255.0F));
}

std::vector<PlacedPoint> PlaceSamples(const BatchView& view, std::span<const FloorSample> samples,
                                      TileDeltas& deltas) {
  constexpr int kBias = 64;  // More tiles than any free range, so that casts round down.
  constexpr size_t kAtOnce = 64;
  const Lattice lattice = view.lattice;
  const auto per_metre = static_cast<float>(1 / view.tile_size_m);
  const Eigen::Array3d sensor = view.origin->array() / view.tile_size_m;
  const Eigen::Array3i home = sensor.floor().cast<int>();
  const Eigen::Array3f inside = (sensor - sensor.floor()).cast<float>();
  std::vector<PlacedPoint> placed(samples.size());
  std::array<float, kAtOnce> along{};
  std::array<std::array<int, kAtOnce>, 3> tiles, steps;
  for (size_t first = 0; first < samples.size(); first += kAtOnce) {
    const size_t count = std::min(kAtOnce, samples.size() - first);
    for (int axis = 0; axis < 3; ++axis) {
      const int parts = axis == 2 ? lattice.slices_per_voxel() : lattice.columns_per_voxel();
      for (size_t i = 0; i < count; ++i) along[i] = samples[first + i].point[axis];
      for (size_t i = 0; i < kAtOnce; ++i) {
        const float at = along[i] * per_metre + inside[axis];
        const int whole = static_cast<int>(at + kBias) - kBias;
        tiles[axis][i] = home[axis] + whole;
        steps[axis][i] = lattice.StepAlong(std::max(at - static_cast<float>(whole), 0.0F), parts);
      }
    }
    for (size_t i = 0; i < count; ++i) {
      const auto step = [&](int axis) { return static_cast<uint16_t>(steps[axis][i]); };
      // A batch with more tiles than fit here is refused.
      placed[first + i] = {
          static_cast<uint16_t>(deltas.SlotOf({tiles[0][i], tiles[1][i], tiles[2][i]})),
          {step(0), step(1), step(2)}};
    }
  }
  return placed;
}

// The greatest key of each slot, in order. Those of one slot mostly come close together, so a small
// table leaves few to sort.
class GreatestKeys {
 public:
  explicit GreatestKeys(size_t most) : keys_(std::make_unique_for_overwrite<uint64_t[]>(most + 1)) {
    table_.fill(kNone);
  }

  template <typename KeyOf>
  void Add(size_t count, KeyOf key_of) {
    uint64_t* end = keys_.get() + size_;
    std::array<uint64_t, 64> keys;
    std::array<uint32_t, keys.size()> places;
    for (size_t first = 0; first < count; first += keys.size()) {
      const size_t some = std::min(keys.size(), count - first);
      for (size_t i = 0; i < some; ++i) {
        keys[i] = key_of(first + i);
        places[i] = (keys[i] >> kKindShift) * 0x9E3779B97F4A7C15 >> (64 - kTableBits);
      }
      for (size_t i = 0; i < some; ++i) {
        const uint64_t key = keys[i], held = table_[places[i]];
        const uint64_t same = (held ^ key) >> kKindShift == 0 ? ~uint64_t{0} : 0;
        table_[places[i]] = std::max(held & same, key);
        keys[i] = held | same;
      }
      for (size_t i = 0; i < some; ++i) *end = keys[i], end += keys[i] != kNone ? 1 : 0;
    }
    size_ = end - keys_.get();
  }

  std::vector<uint64_t> Sorted() && {
    uint64_t* const keys = keys_.get();
    const size_t size = std::ranges::remove_copy(table_, keys + size_, kNone).out - keys;
    hwy::Sorter()(keys, size, hwy::SortAscending());
    keys[size] = kNone;
    size_t count = 0;
    for (size_t i = 0; i < size; ++i) {
      keys[count] = keys[i];
      count += (keys[i] ^ keys[i + 1]) >> kKindShift != 0 ? 1 : 0;
    }
    return {keys, keys + count};
  }

 private:
  static constexpr int kTableBits = 11;
  static constexpr uint64_t kNone = ~uint64_t{0};

  std::array<uint64_t, 1 << kTableBits> table_;
  std::unique_ptr<uint64_t[]> keys_;
  size_t size_ = 0;
};

// A span says nothing new in a column where the same scan hit the floor.
void DropNeedlessSpans(std::vector<Mark>& marks) {
  auto kept = marks.begin();
  for (auto first = marks.begin(), end = first; first != marks.end(); first = end) {
    bool hit_floor = false;
    for (; end != marks.end() && SameColumn(*first, *end); ++end)
      hit_floor |= end->kind() == MarkKind::kReturn && end->floor != 0;
    for (auto it = first; it != end; ++it) {
      if (!hit_floor || it->kind() != MarkKind::kSpan) *kept++ = *it;
    }
  }
  marks.erase(kept, marks.end());
}

}  // namespace

void DescribeReturn(const Eigen::Vector3f& point, const Beam& beam, Mark& mark) {
  mark.range_m = RangeMetres(point);
  const float higher = point.z() - beam.z, farther = point.head<2>().norm() - beam.run;
  if (IsOnFloor(point, beam)) {
    mark.floor = 1;
    mark.rise_cm = RiseCentimetres(beam.rise);
  } else if (farther <= kSameRunM + 0.02F * beam.run) {
    mark.rise_cm = RiseCentimetres(beam.rise + higher);
    mark.up_cm = Centimetres(std::max(0.0F, beam.up - std::max(0.0F, higher)));
    mark.down_cm = Centimetres(std::max(0.0F, beam.down + std::min(0.0F, higher)));
    mark.width_cm = Centimetres(beam.width);
  }
}

void AddLooseMarks(const BatchView& view, int64_t time_ns, std::span<const LoosePoint> points,
                   TileDeltas& deltas) {
  std::vector<bool> changed(deltas.tiles.size());
  for (const auto& [point, shape, ray] : points) {
    Mark mark{.time_ns = time_ns,
              .source = view.source,
              .rise_cm = shape.rise_cm,
              .up_cm = shape.up_cm,
              .down_cm = shape.down_cm,
              .width_cm = shape.width_cm,
              .range_m = RangeMetres(ray),
              .floor = shape.kind == LooseShape::kFloor};
    mark.Place(point.steps[0], point.steps[1], point.steps[2],
               shape.kind == LooseShape::kMiss   ? MarkKind::kMissed
               : shape.kind == LooseShape::kSpan ? MarkKind::kSpan
                                                 : MarkKind::kReturn);
    deltas.tiles[point.tile].marks.push_back(mark), changed[point.tile] = true;
  }
  for (size_t i = 0; i < changed.size(); ++i) {
    if (!changed[i]) continue;
    std::vector<Mark>& marks = deltas.tiles[i].marks;
    std::ranges::stable_sort(
        marks, {}, [](const Mark& mark) { return std::pair(mark.slot, -mark.offset[2]); });
    marks.erase(std::ranges::unique(marks, {}, &Mark::slot).begin(), marks.end());
  }
}

MarkSites FindMarkSites(const BatchView& view, std::span<const PlacedPoint> points,
                        TileDeltas& deltas) {
  MarkSites sites;
  if (view.origin) {
    const auto column_m = static_cast<float>(view.tile_size_m / view.lattice.columns());
    sites.samples = SampleFloorGaps(view.image, {column_m, view.min_range_m, view.free_range_m});
    // Spans come last, and are the safe ones to do without.
    if (sites.samples.size() > kMostSamples) sites.samples.resize(kMostSamples);
    sites.placed = PlaceSamples(view, sites.samples, deltas);
  }
  GreatestKeys keys(points.size() + sites.samples.size());
  keys.Add(sites.samples.size(), [&sites](size_t i) {
    return SortKey(sites.placed[i], sites.samples[i].missed ? MarkKind::kMissed : MarkKind::kSpan,
                   i);
  });
  keys.Add(points.size(), [points](size_t i) { return SortKey(points[i], MarkKind::kReturn, i); });
  sites.order = std::move(keys).Sorted();
  return sites;
}

void AddMarks(const BatchView& view, int64_t time_ns, const MarkSites& sites,
              const Returns& returns, Threads threads, TileDeltas& deltas) {
  const Mark blank{.time_ns = time_ns, .source = view.source};
  const std::span<const Beam> beams = view.image.beams();
  const uint64_t* const end = sites.order.data() + (view.origin ? sites.order.size() : 0);
  const auto return_after = [&](const uint64_t& key, ptrdiff_t steps) {
    const bool is_return = steps < end - &key && ((&key)[steps] >> kKindShift & 3) == 0;
    return is_return ? &returns.points[(&key)[steps] & kMostSamples] : nullptr;
  };
  const auto add_tile = [&](std::span<const uint64_t> order) {
    std::vector<Mark> marks(order.size(), blank);
    Mark* mark = marks.data();
    for (const uint64_t& key : order) {
      __builtin_prefetch(return_after(key, 24));
      if (const PlacedPoint* soon = return_after(key, 16))
        __builtin_prefetch(&returns.beam_of[soon->ray]),
            __builtin_prefetch(&returns.rays[soon->ray]);
      if (const PlacedPoint* soon = return_after(key, 8))
        __builtin_prefetch(&beams[returns.beam_of[soon->ray]].floor);
      const auto kind = static_cast<MarkKind>(key >> kKindShift & 3);
      const size_t index = key & kMostSamples;
      const PlacedPoint& point =
          kind == MarkKind::kReturn ? returns.points[index] : sites.placed[index];
      mark->Place(point.steps[0], point.steps[1], point.steps[2], kind);
      if (kind != MarkKind::kReturn) {
        mark->range_m = RangeMetres(sites.samples[index].point);
        mark->rise_cm = RiseCentimetres(sites.samples[index].rise);
      } else if (view.origin) {
        DescribeReturn(returns.rays[point.ray], beams[returns.beam_of[point.ray]], *mark);
      }
      ++mark;
    }
    DropNeedlessSpans(marks);
    deltas.tiles[order[0] >> kTileShift].marks = std::move(marks);
  };
  std::atomic<uint64_t> next = 0;
  const auto add_tiles = [&] {
    for (uint64_t tile = next++; tile < deltas.tiles.size(); tile = next++) {
      const auto its = std::ranges::equal_range(sites.order, tile, {},
                                                [](uint64_t key) { return key >> kTileShift; });
      if (!its.empty()) add_tile(its);
    }
  };
  RunBoth(threads, add_tiles, add_tiles);
}

}  // namespace rvsm
