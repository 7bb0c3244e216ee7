#include "core/query/predict.h"

#include <algorithm>
#include <bit>
#include <numbers>

#include "core/map/locate.h"
#include "rvsm/answers.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/query/predict.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rvsm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kMaxLanes = 16;
using Floats = hn::CappedTag<float, kMaxLanes>;
using Ints = hn::RebindToSigned<Floats>;
using V = hn::Vec<Floats>;

// 2^x to a relative error of 5e-6.
HWY_INLINE V Odds(V x) {
  const Floats d;
  const V limit = hn::Set(d, kMaxLogit * std::numbers::log2e_v<float>);
  x = hn::Clamp(x, hn::Neg(limit), limit);
  // Adding 1.5 * 2^23 leaves the nearest integer in the low bits.
  const V magic = hn::Set(d, 12582912.0F);
  const V shifted = x + magic;
  const V f = x - (shifted - magic);
  V p = hn::MulAdd(hn::Set(d, 0.00966636F), f, hn::Set(d, 0.05592198F));
  p = hn::MulAdd(p, f, hn::Set(d, 0.24022349F));
  p = hn::MulAdd(p, f, hn::Set(d, 0.69312105F));
  p = hn::MulAdd(p, f, hn::Set(d, 1));
  return hn::BitCast(d, hn::BitCast(Ints(), p) + hn::ShiftLeft<23>(hn::BitCast(Ints(), shifted)));
}

// The blend of submaps for one vector of points. Sums are zero between uses.
struct Blend {
  alignas(64) float sums[256][kMaxLanes] = {};
  alignas(64) float odds[kMaxSubmapClasses][kMaxLanes];
  alignas(64) float unseen[kMaxLanes] = {};  // The mass to spread evenly over all classes.
  alignas(64) float weight[kMaxLanes] = {};
  uint64_t touched[4] = {};
};

HWY_INLINE void AddSubmap(const Submap& submap, V x, V y, V z, V weight, Blend& blend) {
  const Floats d;
  const V flat = hn::MulAdd(x, x, y * y), tall = z * z;
  const Submap::Term* const first = submap.terms().data();
  const Submap::Term* term = first;
  V total = hn::Set(d, kUnseenOdds);
  size_t k = 0;
  for (const Submap::ClassTerms& one : submap.classes()) {
    V logit = hn::Set(d, one.bias);
    for (const Submap::Term* const end = first + one.end; term != end; ++term) {
      V inside = hn::MulAdd(hn::Set(d, term->x), x, hn::Set(d, term->constant));
      inside = hn::MulAdd(hn::Set(d, term->y), y, inside);
      inside = hn::MulAdd(hn::Set(d, term->z), z, inside);
      inside = hn::MulAdd(hn::Set(d, term->flat), flat, inside);
      inside = hn::Max(hn::MulAdd(hn::Set(d, term->tall), tall, inside), hn::Zero(d));
      logit = hn::MulAdd(inside * inside, inside * hn::Set(d, term->weight), logit);
    }
    const V odds = Odds(logit);
    hn::Store(odds, d, blend.odds[k++]);
    total += odds;
  }
  const V scale = weight / total;
  k = 0;
  for (const Submap::ClassTerms& one : submap.classes()) {
    float* sum = blend.sums[one.class_index];
    hn::Store(hn::MulAdd(hn::Load(d, blend.odds[k++]), scale, hn::Load(d, sum)), d, sum);
    blend.touched[one.class_index >> 6] |= uint64_t{1} << (one.class_index & 63);
  }
  hn::Store(hn::Load(d, blend.unseen) + scale, d, blend.unseen);
  hn::Store(hn::Load(d, blend.weight) + weight, d, blend.weight);
}

// `located` was shifted down by kBlendReach, so a point blends its tile there with the next one up
// along each axis. Lanes that share a tile are evaluated together.
HWY_INLINE void BlendLanes(const LocatedPoints& located, size_t at, TileMemo<Submap>& submaps,
                           Blend& blend) {
  const Floats d;
  const Ints di;
  const V one = hn::Set(d, 1);
  const auto local = [&](int axis) HWY_ATTR {
    return hn::Load(d, &located.local[axis][at]) + hn::Set(d, kBlendReach);
  };
  const auto upper_weight = [&](V u) HWY_ATTR {
    return hn::Clamp((u - hn::Set(d, 1 - kBlendReach)) * hn::Set(d, 0.5F / kBlendReach),
                     hn::Zero(d), one);
  };
  const V x = local(0), y = local(1), z = local(2);
  const V wx = upper_weight(x), wy = upper_weight(y), wz = upper_weight(z);
  const auto tx = hn::Load(di, &located.tile[0][at]), ty = hn::Load(di, &located.tile[1][at]),
             tz = hn::Load(di, &located.tile[2][at]);

  // Bit c of a lane's `corners` is set while the tile at offset (c & 1, c >> 1 & 1, c >> 2) from
  // its own is still to be added.
  const auto where = [&](V weight, int bits) HWY_ATTR {
    return hn::IfThenElse(hn::RebindMask(di, weight > hn::Zero(d)), hn::Set(di, 0xFF),
                          hn::Set(di, bits));
  };
  auto corners = hn::IfThenZeroElse(tx == hn::Set(di, LocatedPoints::kNowhere),
                                    where(wx, 0x55) & where(wy, 0x33) & where(wz, 0x0F));
  alignas(64) int32_t lane_corners[kMaxLanes];
  for (intptr_t lane; (lane = hn::FindFirstTrue(di, corners != hn::Zero(di))) >= 0;) {
    hn::Store(corners, di, lane_corners);
    const int corner = std::countr_zero(static_cast<uint32_t>(lane_corners[lane]));
    const TileKey key{located.tile[0][at + lane] + (corner & 1),
                      located.tile[1][at + lane] + (corner >> 1 & 1),
                      located.tile[2][at + lane] + (corner >> 2)};
    const auto ox = hn::Set(di, key.x) - tx, oy = hn::Set(di, key.y) - ty,
               oz = hn::Set(di, key.z) - tz;
    const auto near =
        hn::And(hn::AndNot(hn::Set(di, 1), ox | oy | oz) == hn::Zero(di), corners != hn::Zero(di));
    const auto bit =
        hn::IfThenElseZero(near, hn::Set(di, 1) << hn::IfThenElseZero(
                                     near, ox + hn::ShiftLeft<1>(oy) + hn::ShiftLeft<2>(oz)));
    corners = hn::AndNot(bit, corners);
    const Submap* submap = submaps.Find(key);
    if (submap == nullptr) continue;
    const auto near_floats = hn::RebindMask(d, near);
    const V fx = hn::IfThenElseZero(near_floats, hn::ConvertTo(d, ox));
    const V fy = hn::IfThenElseZero(near_floats, hn::ConvertTo(d, oy));
    const V fz = hn::IfThenElseZero(near_floats, hn::ConvertTo(d, oz));
    // |1 - offset - w| is 1 - w for the lower tile and w for the upper.
    const V weight = hn::Abs((one - fx - wx) * (one - fy - wy) * (one - fz - wz));
    AddSubmap(*submap, x - fx, y - fy, z - fz, hn::IfThenElseZero(near_floats, weight), blend);
  }
}

HWY_INLINE void WriteProbabilities(const Blend& blend, V floor, V scale, size_t lanes,
                                   size_t class_count, float* rows) {
  const Floats d;
  alignas(64) float column[kMaxLanes];
  for (size_t k = 0; k < class_count; ++k) {
    hn::Store((hn::Load(d, blend.sums[k]) + floor) * scale, d, column);
    for (size_t lane = 0; lane < lanes; ++lane) rows[lane * class_count + k] = column[lane];
  }
}

// Writes the answers for `lanes` points from `first` on, and clears the blend.
HWY_INLINE void Finish(Blend& blend, size_t first, size_t lanes, size_t class_count,
                       const Predictions& out) {
  const Floats d;
  const Ints di;
  const hn::Rebind<uint8_t, Floats> du8;
  const V weight = hn::Load(d, blend.weight);
  const V scale = hn::IfThenElseZero(weight > hn::Zero(d), hn::Set(d, 1) / weight);
  const V floor =
      hn::Load(d, blend.unseen) * hn::Set(d, kUnseenOdds / static_cast<float>(class_count));
  if (out.probabilities != nullptr) {
    WriteProbabilities(blend, floor, scale, lanes, class_count,
                       out.probabilities + first * class_count);
  }
  V best = hn::Zero(d);
  auto best_class = hn::Set(di, kNoClass);
  for (size_t word = 0; 64 * word < class_count; ++word) {
    for (uint64_t bits = std::exchange(blend.touched[word], 0); bits != 0; bits &= bits - 1) {
      const int k = static_cast<int>(64 * word) + std::countr_zero(bits);
      const V sum = hn::Load(d, blend.sums[k]);
      hn::Store(hn::Zero(d), d, blend.sums[k]);
      best_class = hn::IfThenElse(hn::RebindMask(di, sum > best), hn::Set(di, k), best_class);
      best = hn::Max(best, sum);
    }
  }
  hn::Store(hn::Zero(d), d, blend.weight);
  hn::Store(hn::Zero(d), d, blend.unseen);

  const auto write = [&](uint8_t* classes, float* confidences) HWY_ATTR {
    hn::StoreU(hn::DemoteTo(du8, best_class), du8, classes);
    hn::StoreU(hn::Min((best + floor) * scale, hn::Set(d, 1)), d, confidences);
  };
  if (lanes == hn::Lanes(d)) return write(out.best_class + first, out.confidence + first);
  uint8_t classes[kMaxLanes];
  float confidences[kMaxLanes];
  write(classes, confidences);
  std::copy_n(classes, lanes, out.best_class + first);
  std::copy_n(confidences, lanes, out.confidence + first);
}

void PredictPoints(const double* xyz, size_t count, double tile_size_m, size_t class_count,
                   TileMemo<Submap>& submaps, const Predictions& out) {
  const size_t lanes = hn::Lanes(Floats());
  LocatedPoints located;
  Blend blend;
  for (size_t begin = 0; begin < count; begin += LocatedPoints::kCapacity) {
    const size_t size = std::min(LocatedPoints::kCapacity, count - begin);
    LocatePoints(xyz + 3 * begin, size, tile_size_m, -kBlendReach, located);
    for (size_t at = 0; at < size; at += lanes) {
      BlendLanes(located, at, submaps, blend);
      Finish(blend, begin + at, std::min(lanes, size - at), class_count, out);
    }
    submaps.Shed();
  }
}

}  // namespace rvsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rvsm {

HWY_EXPORT(PredictPoints);

void Predict(const double* xyz, size_t count, double tile_size_m, size_t class_count,
             TileMemo<Submap>& submaps, const Predictions& out) {
  HWY_DYNAMIC_DISPATCH(PredictPoints)(xyz, count, tile_size_m, class_count, submaps, out);
}

}  // namespace rvsm
#endif  // HWY_ONCE
