#include "core/query/predict.h"

#include <algorithm>
#include <memory>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/query/predict.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "core/packer-inl.h"
#include "core/query/blend-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rvsm::HWY_NAMESPACE {

// Sorts points into buckets by the submaps they need, and evaluates each bucket as it fills, so
// that every lane does useful work whatever the order of the points.
//
// Along each axis, zone 2t is the inside of tile t, and zone 2t + 1 is the band where it blends
// into tile t + 1.
class Predictor {
 public:
  Predictor(size_t class_count, TileMemo<Submap>& submaps, const Predictions& out)
      : blend_(class_count, out), submaps_(submaps) {}

  // `located` was shifted down by kBlendReach, which puts each band at the top of a tile.
  HWY_INLINE void Add(const LocatedPoints& located, size_t at, size_t first_index) {
    const Floats d;
    const Ints di;
    V place[3];
    hn::Vec<Ints> zone[3];
    HWY_UNROLL(3)
    for (int axis = 0; axis < 3; ++axis) {
      place[axis] = hn::Load(d, &located.local[axis][at]) + hn::Set(d, kBlendReach);
      const auto in_band = hn::RebindMask(di, place[axis] > hn::Set(d, 1 - kBlendReach));
      zone[axis] =
          hn::ShiftLeft<1>(hn::Load(di, &located.tile[axis][at])) - hn::VecFromMask(di, in_band);
    }
    const auto indices = hn::Iota(di, 0) + hn::Set(di, static_cast<int32_t>(first_index + at));
    auto waiting = hn::Load(di, &located.tile[0][at]) != hn::Set(di, LocatedPoints::kNowhere);
    const auto in_zone = [&](const TileKey& key) HWY_ATTR {
      return hn::And(hn::And(waiting, zone[0] == hn::Set(di, key.x)),
                     hn::And(zone[1] == hn::Set(di, key.y), zone[2] == hn::Set(di, key.z)));
    };
    const auto append = [&](size_t slot, size_t count, const auto& pack) HWY_ATTR {
      Bucket& bucket = buckets_[slot];
      const uint32_t held = headers_[slot].count;
      HWY_UNROLL(3)
      for (int axis = 0; axis < 3; ++axis)
        hn::StoreU(pack(place[axis]), d, bucket.place[axis] + held);
      hn::StoreU(hn::BitCast(di, pack(hn::BitCast(d, indices))), di, bucket.indices + held);
      headers_[slot].count = held + static_cast<uint32_t>(count);
      if (held + count >= kGroupSize) Evaluate(slot);
    };
    if (last_ != 0 && hn::AllTrue(di, in_zone(headers_[last_].zone)))
      return append(last_, kLanes, [](V all) HWY_ATTR { return all; });
    alignas(64) int32_t zones[3][kLanes];
    HWY_UNROLL(3)
    for (int axis = 0; axis < 3; ++axis) hn::Store(zone[axis], di, zones[axis]);
    for (intptr_t lane = 0; (lane = hn::FindFirstTrue(di, waiting)) >= 0;) {
      const TileKey key{zones[0][lane], zones[1][lane], zones[2][lane]};
      const auto same = in_zone(key);
      waiting = hn::AndNot(same, waiting);
      last_ = SlotOf(key);
      append(last_, hn::CountTrue(di, same), Packer<Floats>(hn::RebindMask(d, same)));
    }
  }

  void Flush() {
    for (size_t slot = 1; slot < used_; ++slot) {
      if (slot + 2 < used_) Prefetch(headers_[slot + 2].zone);
      if (headers_[slot].count > 0) Evaluate(slot);
    }
    used_ = 1, last_ = 0;
    slots_ = {};
  }

 private:
  static constexpr size_t kSlots = 512;
  static constexpr int kHashBits = 12;

  struct Header {
    TileKey zone;
    uint32_t count = 0;
  };

  struct Bucket {
    alignas(64) float place[3][kGroupSize + kMaxLanes];   // In the frame of the zone's lowest tile.
    alignas(64) int32_t indices[kGroupSize + kMaxLanes];  // Ascending.
  };

  // Most submaps get few points, and take longer to fetch than to evaluate.
  HWY_INLINE void Prefetch(const TileKey& zone) {
    const Submap* submap = submaps_.Find({zone.x >> 1, zone.y >> 1, zone.z >> 1});
    for (size_t i = 0; submap != nullptr && i < submap->terms().size(); i += 2)
      __builtin_prefetch(&submap->terms()[i]);
    if (submap != nullptr) __builtin_prefetch(&submap->falloffs());
  }

  // Slot 0 stands for none. When the slots run out, all are emptied.
  HWY_INLINE size_t SlotOf(const TileKey& zone) {
    if (used_ == kSlots) Flush();
    size_t hash =
        (zone.x * 0x9E3779B1U + zone.y * 0x85EBCA77U + zone.z * 0xC2B2AE3DU) >> (32 - kHashBits);
    for (; slots_[hash] != 0; hash = (hash + 1) % slots_.size()) {
      if (headers_[slots_[hash]].zone == zone) return slots_[hash];
    }
    headers_[used_] = {zone, 0};
    return slots_[hash] = used_++;
  }

  // Answers up to kGroupSize of the bucket's points, and moves the rest to its front.
  HWY_NOINLINE void Evaluate(size_t slot) {
    Bucket& bucket = buckets_[slot];
    const TileKey zone = headers_[slot].zone;
    const size_t count = std::min<size_t>(headers_[slot].count, kGroupSize);
    const int bands = (zone.x & 1) | (zone.y & 1) << 1 | (zone.z & 1) << 2;
    submaps_.Shed();
    const TileKey lowest{zone.x >> 1, zone.y >> 1, zone.z >> 1};
    if (const Submap* only =
            bands == 0 && !blend_.needs_probabilities() ? submaps_.Find(lowest) : nullptr) {
      Place<false>(bucket, count, 0);
      blend_.AnswerFrom(*only, bucket.indices, count);
    } else {
      // Each subset of the axes that are in a band names a tile.
      int corner = 0;
      do {
        if (const Submap* submap =
                submaps_.Find(lowest + TileKey{corner & 1, corner >> 1 & 1, corner >> 2})) {
          Place<true>(bucket, count, corner);
          blend_.Add(*submap, count);
        }
        corner = (corner - bands) & bands;
      } while (corner != 0);
      blend_.Finish(bucket.indices, count);
    }
    headers_[slot].count -= count;
    if (headers_[slot].count == 0) return;
    for (float* along : bucket.place) std::copy_n(along + kGroupSize, kLanes, along);
    std::copy_n(bucket.indices + kGroupSize, kLanes, bucket.indices);
  }

  template <bool kBlends>
  HWY_INLINE void Place(const Bucket& bucket, size_t count, int corner) {
    const Floats d;
    const V one = hn::Set(d, 1);
    for (size_t at = 0; at < count; at += kLanes) {
      V weight = one;
      HWY_UNROLL(3)
      for (int axis = 0; axis < 3; ++axis) {
        const V u =
            hn::IfThenElseZero(hn::FirstN(d, count - at), hn::Load(d, bucket.place[axis] + at));
        const V upper = hn::Clamp(
            (u - hn::Set(d, 1 - kBlendReach)) * hn::Set(d, 0.5F / kBlendReach), hn::Zero(d), one);
        const V offset = hn::Set(d, static_cast<float>(corner >> axis & 1));
        if (kBlends) weight *= hn::Abs(one - offset - upper);  // 1 - upper for the lower tile.
        hn::Store(u - offset, d, blend_.place[axis] + at);
      }
      hn::Store(weight, d, blend_.weight + at);
    }
  }

  Blend blend_;
  std::array<Bucket, kSlots> buckets_;
  std::array<Header, kSlots> headers_;
  std::array<uint16_t, 1 << kHashBits> slots_{};  // An open hash table by zone.
  uint16_t used_ = 1;
  size_t last_ = 0;  // The slot of the latest points, which the next mostly share.
  TileMemo<Submap>& submaps_;
};

void PredictPoints(const double* xyz, size_t count, const Tiling& tiling, size_t class_count,
                   TileMemo<Submap>& submaps, const Predictions& out) {
  const auto predictor = std::make_unique<Predictor>(class_count, submaps, out);
  LocatedPoints located;
  for (size_t begin = 0; begin < count; begin += LocatedPoints::kCapacity) {
    const size_t size = std::min(LocatedPoints::kCapacity, count - begin);
    LocatePoints(xyz + 3 * begin, size, tiling, -kBlendReach, located);
    for (size_t at = 0; at < size; at += kLanes) predictor->Add(located, at, begin);
  }
  predictor->Flush();
}

}  // namespace rvsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rvsm {

HWY_EXPORT(PredictPoints);

void Predict(const double* xyz, size_t count, const Tiling& tiling, size_t class_count,
             TileMemo<Submap>& submaps, const Predictions& out) {
  HWY_DYNAMIC_DISPATCH(PredictPoints)(xyz, count, tiling, class_count, submaps, out);
}

}  // namespace rvsm
#endif  // HWY_ONCE
