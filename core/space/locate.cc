#include "core/space/locate.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/space/locate.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rvsm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kGroup = 16;
using Doubles = hn::CappedTag<double, kGroup / 2>;

HWY_INLINE void LocateGroup(const double* xyz, const Tiling& tiling, double scale, double shift,
                            size_t at, LocatedPoints& out) {
  const Doubles d;
  const hn::Rebind<int32_t, Doubles> di;
  const hn::Rebind<float, Doubles> df;
  const auto within = [&](int axis, hn::Vec<Doubles> metres) HWY_ATTR {
    return hn::And(metres >= hn::Set(d, tiling.low[axis]), metres <= hn::Set(d, tiling.high[axis]));
  };
  for (size_t i = 0; i < kGroup; i += hn::Lanes(d)) {
    hn::Vec<Doubles> x, y, z;
    hn::LoadInterleaved3(d, xyz + 3 * i, x, y, z);
    const auto valid = hn::And(within(0, x), hn::And(within(1, y), within(2, z)));
    const auto store = [&](int axis, hn::Vec<Doubles> metres) HWY_ATTR {
      const auto tiles = hn::IfThenElse(valid, metres * hn::Set(d, scale) + hn::Set(d, shift),
                                        hn::Set(d, LocatedPoints::kNowhere));
      const auto whole = hn::Floor(tiles);
      hn::Store(hn::DemoteTo(di, whole), di, &out.tile[axis][at + i]);
      hn::Store(hn::DemoteTo(df, tiles - whole), df, &out.local[axis][at + i]);
    };
    store(0, x);
    store(1, y);
    store(2, z);
  }
}

void Locate(const double* xyz, size_t count, const Tiling& tiling, double shift,
            LocatedPoints& out) {
  const double scale = 1 / tiling.tile_size_m;
  size_t i = 0;
  for (; i + kGroup <= count; i += kGroup) {
    // The caller's next run is then in the cache by the time it has dealt with this one.
    for (size_t line = 0; line < 3 * kGroup; line += 8)
      __builtin_prefetch(xyz + 3 * (i + count) + line, 0, 2);
    LocateGroup(xyz + 3 * i, tiling, scale, shift, i, out);
  }
  if (i == count) return;
  double tail[3 * kGroup];
  std::fill(std::copy(xyz + 3 * i, xyz + 3 * count, tail), tail + 3 * kGroup, 2 * kMaxCoordinateM);
  LocateGroup(tail, tiling, scale, shift, i, out);
}

HWY_INLINE void TransformLanes(Doubles d, const float* xyz, const double* pose, double* out) {
  const hn::Rebind<float, Doubles> df;
  hn::Vec<decltype(df)> fx, fy, fz;
  hn::LoadInterleaved3(df, xyz, fx, fy, fz);
  const auto x = hn::PromoteTo(d, fx), y = hn::PromoteTo(d, fy), z = hn::PromoteTo(d, fz);
  // No fused multiply-add: every CPU then bins a point into the same cell.
  const auto row = [&](const double* r) HWY_ATTR {
    return x * hn::Set(d, r[0]) + y * hn::Set(d, r[1]) + z * hn::Set(d, r[2]) + hn::Set(d, r[3]);
  };
  hn::StoreInterleaved3(row(pose), row(pose + 4), row(pose + 8), d, out);
}

void Transform(const float* xyz, size_t count, const double* pose, double* out) {
  const Doubles d;
  size_t i = 0;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) {
    TransformLanes(d, xyz + 3 * i, pose, out + 3 * i);
  }
  if (i == count) return;
  // Padded, since GCC 12 for Arm never finishes compiling interleaved loads of a single lane.
  float tail[3 * kGroup] = {};
  double moved[3 * kGroup];
  std::copy(xyz + 3 * i, xyz + 3 * count, tail);
  TransformLanes(d, tail, pose, moved);
  std::copy_n(moved, 3 * (count - i), out + 3 * i);
}

}  // namespace rvsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rvsm {

HWY_EXPORT(Locate);
HWY_EXPORT(Transform);

void LocatePoints(const double* xyz, size_t count, const Tiling& tiling, double shift,
                  LocatedPoints& out) {
  HWY_DYNAMIC_DISPATCH(Locate)(xyz, count, tiling, shift, out);
}

void TransformPoints(const float* xyz, size_t count, const double* pose, double* out) {
  HWY_DYNAMIC_DISPATCH(Transform)(xyz, count, pose, out);
}

}  // namespace rvsm
#endif  // HWY_ONCE
