#include "core/binning/ray_samples.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/binning/ray_samples.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rvsm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

size_t Sample(const SampledRay& ray, const TileCube& cube, int32_t* tiles, int32_t* voxels) {
  const hn::CappedTag<float, 16> d;
  const hn::RebindToSigned<decltype(d)> di;
  const auto per_tile = hn::Set(d, static_cast<float>(cube.voxels));
  const auto inverse = hn::Set(d, 1 / static_cast<float>(cube.voxels));
  const auto side = hn::Set(d, static_cast<float>(cube.tiles));
  const auto last = hn::Set(d, static_cast<float>(ray.end) - 1);
  // Iota from a variable start goes through memory, lane by lane.
  auto counted = hn::Iota(d, 0) + hn::Set(d, static_cast<float>(ray.first));
  for (size_t i = ray.first; i < ray.end; i += hn::Lanes(d)) {
    const auto t = hn::Min(counted, last);
    counted += hn::Set(d, hn::MaxLanes(d));
    // The indices are small whole numbers, which floats hold exactly.
    auto tile = hn::Zero(d), voxel = hn::Zero(d);
    const auto add_axis = [&](float start, float step) HWY_ATTR {
      const auto whole = hn::Floor(t * hn::Set(d, step) + hn::Set(d, start));
      const auto along = hn::Floor((whole + hn::Set(d, 0.5F)) * inverse);
      tile = hn::MulAdd(tile, side, along);
      voxel = hn::MulAdd(voxel, per_tile, hn::NegMulAdd(along, per_tile, whole));
    };
    add_axis(ray.start.z, ray.step.z);
    add_axis(ray.start.y, ray.step.y);
    add_axis(ray.start.x, ray.step.x);
    hn::StoreU(hn::ConvertTo(di, tile), di, tiles + i - ray.first);
    hn::StoreU(hn::ConvertTo(di, voxel), di, voxels + i - ray.first);
  }
  return ray.end > ray.first ? ray.end - ray.first : 0;
}

}  // namespace rvsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rvsm {

HWY_EXPORT(Sample);

size_t SampleRay(const SampledRay& ray, const TileCube& cube, int32_t* tiles, int32_t* voxels) {
  return HWY_DYNAMIC_DISPATCH(Sample)(ray, cube, tiles, voxels);
}

}  // namespace rvsm
#endif  // HWY_ONCE
