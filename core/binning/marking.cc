#include "core/binning/marking.h"

#include <hwy/contrib/sort/vqsort.h>

#include "core/scan/floor_gaps.h"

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

// Locates places that are given relative to the sensor.
class Placer {
 public:
  Placer(const BatchView& view, TileDeltas& deltas)
      : lattice_(view.lattice),
        per_metre_(static_cast<float>(1 / view.tile_size_m)),
        deltas_(deltas) {
    const Eigen::Array3d tiles = view.origin->array() / view.tile_size_m;
    home_ = tiles.floor().cast<int>();
    inside_ = (tiles - tiles.floor()).cast<float>();
  }

  PlacedPoint Place(const Eigen::Vector3f& point) {
    const Eigen::Array3f tiles = point.array() * per_metre_ + inside_;
    const Eigen::Array3i whole = (tiles + kBias).cast<int>() - static_cast<int>(kBias);
    const Eigen::Array3f local = (tiles - whole.cast<float>()).max(0);
    const Eigen::Array3i key = home_ + whole;
    const auto step = [&](int axis, int parts) {
      return static_cast<uint16_t>(lattice_.StepAlong(local[axis], parts));
    };
    // A batch with more tiles than fit here is refused.
    return {static_cast<uint16_t>(deltas_.SlotOf({key.x(), key.y(), key.z()})),
            {step(0, lattice_.columns_per_voxel()), step(1, lattice_.columns_per_voxel()),
             step(2, lattice_.slices_per_voxel())}};
  }

 private:
  static constexpr float kBias = 64;  // More tiles than any free range, so that casts round down.
  Lattice lattice_;
  float per_metre_;
  Eigen::Array3i home_;
  Eigen::Array3f inside_;
  TileDeltas& deltas_;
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

void AddMarks(const BatchView& view, int64_t time_ns, std::span<const PlacedPoint> points,
              std::span<const Eigen::Vector3f> rays, std::span<const uint32_t> beam_of,
              TileDeltas& deltas) {
  std::vector<FloorSample> samples;
  std::vector<PlacedPoint> placed;
  std::vector<uint64_t> order;
  // Neighbours often share a slot, and only the last of them in order is needed.
  const auto add = [&order](uint64_t key) {
    if (order.empty() || order.back() >> kKindShift != key >> kKindShift) {
      order.push_back(key);
    } else {
      order.back() = std::max(order.back(), key);
    }
  };
  if (view.origin) {
    const auto column_m = static_cast<float>(view.tile_size_m / view.lattice.columns());
    samples = SampleFloorGaps(view.image, {column_m, view.min_range_m, view.free_range_m});
    // Spans come last, and are the safe ones to do without.
    if (samples.size() > kMostSamples) samples.resize(kMostSamples);
    Placer placer(view, deltas);
    order.reserve(points.size() + samples.size());
    placed.reserve(samples.size());
    for (const FloorSample& sample : samples) {
      placed.push_back(placer.Place(sample.point));
      add(SortKey(placed.back(), sample.missed ? MarkKind::kMissed : MarkKind::kSpan,
                  placed.size() - 1));
    }
  }
  for (size_t i = 0; i < points.size(); ++i) add(SortKey(points[i], MarkKind::kReturn, i));
  hwy::Sorter()(order.data(), order.size(), hwy::SortAscending());

  // The last key of each slot stays.
  size_t count = 0;
  for (size_t i = 0; i < order.size(); ++i) {
    order[count] = order[i];
    count += i + 1 == order.size() || order[i] >> kKindShift != order[i + 1] >> kKindShift ? 1 : 0;
  }
  order.resize(count);
  const auto return_at = [&](size_t i) {
    const bool is_return = view.origin && i < count && (order[i] >> kKindShift & 3) == 0;
    return is_return ? &points[order[i] & kMostSamples] : nullptr;
  };

  const Mark blank{.time_ns = time_ns, .source = view.source};
  std::vector<Mark> marks;
  for (size_t i = 0; i < order.size(); ++i) {
    __builtin_prefetch(return_at(i + 24));
    if (const PlacedPoint* soon = return_at(i + 16))
      __builtin_prefetch(&beam_of[soon->ray]), __builtin_prefetch(&rays[soon->ray]);
    if (const PlacedPoint* soon = return_at(i + 8))
      __builtin_prefetch(&view.image.beams()[beam_of[soon->ray]].floor);
    const uint64_t key = order[i], next = i + 1 < order.size() ? order[i + 1] : ~uint64_t{0};
    const auto kind = static_cast<MarkKind>(key >> kKindShift & 3);
    const size_t index = key & kMostSamples;
    const PlacedPoint& point = kind == MarkKind::kReturn ? points[index] : placed[index];
    Mark& mark = marks.emplace_back(blank);
    mark.Place(point.steps[0], point.steps[1], point.steps[2], kind);
    if (kind != MarkKind::kReturn) {
      mark.range_m = RangeMetres(samples[index].point);
      mark.rise_cm = RiseCentimetres(samples[index].rise);
    } else if (view.origin) {
      DescribeReturn(rays[point.ray], view.image.beams()[beam_of[point.ray]], mark);
    }
    if (key >> kTileShift == next >> kTileShift) continue;
    DropNeedlessSpans(marks);
    deltas.tiles[point.tile].marks = marks;
    marks.clear();
  }
}

}  // namespace rvsm
