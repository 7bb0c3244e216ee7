#include "core/distance/nearest_sites.h"

#include <algorithm>
#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/distance/nearest_sites.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "core/packer-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rvsm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, TaggedPoints::kSpare> kFloats;
constexpr hn::RebindToSigned<decltype(kFloats)> kInts;
constexpr size_t kWidth = hn::MaxLanes(kFloats);
using Lane = hn::Vec<decltype(kFloats)>;

// Keeps the sites that rounding might make the nearest, so that no answer depends on the culling.
constexpr float kRoundingShare = 4e-6F, kReachSlack = 1e-4F;

// A part of a TaggedPoints.
struct Run {
  const float *x, *y, *z;
  const int32_t* tags;
  size_t size;

  Run(const TaggedPoints& all, size_t first, size_t end)
      : x(&all.at[0][first]),
        y(&all.at[1][first]),
        z(&all.at[2][first]),
        tags(&all.tags[first]),
        size(end - first) {}
};

struct Triple {
  Lane x, y, z;
};

HWY_INLINE Triple Spread(const Eigen::Array3f& at) {
  return {hn::Set(kFloats, at.x()), hn::Set(kFloats, at.y()), hn::Set(kFloats, at.z())};
}
HWY_INLINE Triple LoadAt(const Run& run, size_t i) {
  return {hn::LoadU(kFloats, run.x + i), hn::LoadU(kFloats, run.y + i),
          hn::LoadU(kFloats, run.z + i)};
}

HWY_INLINE Eigen::AlignedBox3f BoundsOf(const Run& run) {
  Eigen::AlignedBox3f box;
  for (int axis = 0; axis < 3; ++axis) {
    const float* along = axis == 0 ? run.x : (axis == 1 ? run.y : run.z);
    Lane low = hn::Set(kFloats, along[0]), high = low;
    for (size_t i = 0; i < run.size; i += kWidth) {
      const Lane v =
          hn::IfThenElse(hn::FirstN(kFloats, run.size - i), hn::LoadU(kFloats, along + i), low);
      low = hn::Min(low, v), high = hn::Max(high, v);
    }
    box.min()[axis] = hn::GetLane(hn::MinOfLanes(kFloats, low));
    box.max()[axis] = hn::GetLane(hn::MaxOfLanes(kFloats, high));
  }
  return box;
}

template <bool kCubes>
class Search {
 public:
  explicit Search(NearestSites& state) : state_(state), sites_(state.sites) {}

  // Pushes the sites that can be the nearest to a place in the box, and returns how far the nearest
  // can be at most. The run may be part of the stack, if that has room for it.
  HWY_INLINE float Cull(const Run& run, const Eigen::Array3f& shift, const Eigen::AlignedBox3f& box,
                        float reach) {
    const Eigen::Array3f half = box.sizes() / 2, middle = box.center().array() - shift;
    const size_t nearest = NearestTo(run, middle);
    const Eigen::Array3f best(run.x[nearest], run.y[nearest], run.z[nearest]);
    const Eigen::Array3f off = (best - middle).abs() - state_.half_side;
    const float worst = (off + half).max(0).matrix().norm();
    if (off.max(0).matrix().norm() - half.matrix().norm() > reach + kReachSlack) return reach;

    const Triple low = Spread(middle - half), high = Spread(middle + half), rival = Spread(best),
                 moved = Spread(shift);
    const Lane slack = hn::Set(kFloats, kRoundingShare * (1 + worst * worst));
    const Lane within = hn::Set(kFloats, (reach + kReachSlack) * (reach + kReachSlack));
    size_t top = sites_.size;
    float *x = sites_.at[0].data(), *y = sites_.at[1].data(), *z = sites_.at[2].data();
    int32_t* tags = sites_.tags.data();
    for (size_t i = 0; i < run.size; i += kWidth) {
      const Triple site = LoadAt(run, i);
      auto kept = Lag(site.x, rival.x, low.x, high.x) + Lag(site.y, rival.y, low.y, high.y) +
                      Lag(site.z, rival.z, low.z, high.z) <=
                  slack;
      if (worst > reach) {
        const Triple closest = {hn::Clamp(site.x, low.x, high.x), hn::Clamp(site.y, low.y, high.y),
                                hn::Clamp(site.z, low.z, high.z)};
        kept = hn::And(kept, Squared(site, closest) <= within);
      }
      kept = hn::And(kept, hn::FirstN(kFloats, run.size - i));
      const Packer<hn::DFromV<Lane>> pack(kept);
      const Lane tag = hn::BitCast(kFloats, hn::LoadU(kInts, run.tags + i));
      hn::StoreU(pack(site.x + moved.x), kFloats, x + top);
      hn::StoreU(pack(site.y + moved.y), kFloats, y + top);
      hn::StoreU(pack(site.z + moved.z), kFloats, z + top);
      hn::StoreU(hn::BitCast(kInts, pack(tag)), kInts, tags + top);
      top += hn::CountTrue(kFloats, kept);
    }
    sites_.size = top;
    return std::min(reach, worst);
  }

  // Answers the places from `first` to `end`, from the sites on the stack above `base`. Each level
  // splits by one bit of the Morton codes, which bounds the depth.
  void Solve(size_t first, size_t end, size_t base) {  // NOLINT(misc-no-recursion)
    const size_t top = sites_.size;
    const Run places(state_.places, first, end);
    if (!IsSmall(places, top - base)) {
      sites_.Reserve(2 * top - base);
      Cull({sites_, base, top}, Eigen::Array3f::Zero(), BoundsOf(places), state_.reach);
      base = top;
    }
    const auto differing = static_cast<uint32_t>(places.tags[0] ^ places.tags[places.size - 1]);
    if (differing == 0 || IsSmall(places, (sites_.size - base) / 2)) {
      CompareAll(places, {sites_, base, sites_.size}, first);
    } else {
      const auto bit = static_cast<int32_t>(std::bit_floor(differing));
      const size_t half = std::partition_point(places.tags, places.tags + places.size,
                                               [bit](int32_t code) { return (code & bit) == 0; }) -
                          places.tags;
      Solve(first, first + half, base);
      Solve(first + half, end, base);
    }
    sites_.size = top;
  }

 private:
  // Whether comparing every place with every site is faster than culling first.
  static bool IsSmall(const Run& places, size_t sites) {
    return sites <= 8 || sites * (places.size / kWidth + 1) <= 256;
  }

  // From the site to the place, along one axis.
  HWY_INLINE Lane Gap(Lane site, Lane place) const {
    const Lane gap = place - site;
    return kCubes ? gap - hn::Clamp(gap, hn::Neg(half_side_), half_side_) : gap;
  }
  HWY_INLINE Lane Squared(const Triple& site, const Triple& place) const {
    const Lane x = Gap(site.x, place.x), y = Gap(site.y, place.y), z = Gap(site.z, place.z);
    return hn::MulAdd(x, x, hn::MulAdd(y, y, z * z));
  }

  // Along one axis, the least by which the site's squared gap exceeds the rival's, for a place from
  // `low` to `high`. That is at the end on the site's side of the rival.
  HWY_INLINE Lane Lag(Lane site, Lane rival, Lane low, Lane high) const {
    const Lane end = hn::IfThenElse(site > rival, high, low);
    const Lane own = Gap(site, end), other = Gap(rival, end);
    return (own - other) * (own + other);
  }

  HWY_INLINE size_t NearestTo(const Run& run, const Eigen::Array3f& place) const {
    const Triple at = Spread(place);
    Lane least = hn::Set(kFloats, INFINITY);
    auto best = hn::Zero(kInts), index = hn::Iota(kInts, 0);
    for (size_t i = 0; i < run.size; i += kWidth, index += hn::Set(kInts, kWidth)) {
      const Lane squared = Squared(LoadAt(run, i), at);
      const auto nearer = hn::And(squared < least, hn::FirstN(kFloats, run.size - i));
      least = hn::IfThenElse(nearer, squared, least);
      best = hn::IfThenElse(hn::RebindMask(kInts, nearer), index, best);
    }
    const auto wins = hn::RebindMask(kInts, least == hn::MinOfLanes(kFloats, least));
    return hn::GetLane(hn::MaxOfLanes(kInts, hn::IfThenElseZero(wins, best)));
  }

  // It writes past the last place, where later places then write their own answers.
  HWY_INLINE void CompareAll(const Run& places, const Run& run, size_t first) {
    TaggedPoints& found = state_.found;
    const Lane within = hn::Set(kFloats, state_.reach * state_.reach);
    for (size_t i = 0; i < places.size; i += kWidth) {
      const Triple at = LoadAt(places, i);
      Lane least = within;
      auto best = hn::Zero(kInts);
      for (size_t k = 0; k < run.size; ++k) {
        const Lane squared = Squared(Spread({run.x[k], run.y[k], run.z[k]}), at);
        best = hn::IfThenElse(hn::RebindMask(kInts, squared < least),
                              hn::Set(kInts, static_cast<int32_t>(k)), best);
        least = hn::Min(squared, least);
      }
      const auto reached = least < within;
      const Lane distance = hn::Sqrt(least), inverse = hn::Set(kFloats, 1) / distance;
      const auto has_way = hn::And(reached, least > hn::Zero(kFloats));
      const auto store = [&](const float* along, Lane place, std::vector<float>& out) HWY_ATTR {
        const Lane gap = Gap(hn::GatherIndex(kFloats, along, best), place);
        hn::StoreU(hn::IfThenElseZero(has_way, gap * inverse), kFloats, &out[first + i]);
      };
      store(run.x, at.x, found.at[0]), store(run.y, at.y, found.at[1]),
          store(run.z, at.z, found.at[2]);
      hn::StoreU(hn::IfThenElse(reached, distance, hn::Set(kFloats, INFINITY)), kFloats,
                 &state_.distances[first + i]);
      hn::StoreU(
          hn::IfThenElse(hn::RebindMask(kInts, reached), hn::GatherIndex(kInts, run.tags, best),
                         hn::Set(kInts, NearestSites::kNone)),
          kInts, &found.tags[first + i]);
    }
  }

  NearestSites& state_;
  TaggedPoints& sites_;
  const Lane half_side_ = hn::Set(kFloats, state_.half_side);
};

void BeginSearch(NearestSites& state) {
  state.bounds = BoundsOf({state.places, 0, state.places.size});
}

void OfferSites(NearestSites& state, const TaggedPoints& offered, const Eigen::Array3f& shift) {
  const Run run(offered, 0, offered.size);
  state.farthest = state.half_side > 0
                       ? Search<true>(state).Cull(run, shift, state.bounds, state.farthest)
                       : Search<false>(state).Cull(run, shift, state.bounds, state.farthest);
}

void FinishSearch(NearestSites& state) {
  state.half_side > 0 ? Search<true>(state).Solve(0, state.places.size, 0)
                      : Search<false>(state).Solve(0, state.places.size, 0);
}

}  // namespace rvsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rvsm {

HWY_EXPORT(BeginSearch);
HWY_EXPORT(OfferSites);
HWY_EXPORT(FinishSearch);

void NearestSites::Begin(float site_half_side, float greatest_distance) {
  half_side = site_half_side, reach = farthest = greatest_distance;
  sites.size = 0, found.size = places.size;
  sites.Reserve(1), found.Reserve(places.size);
  distances.resize(found.tags.size());
  HWY_DYNAMIC_DISPATCH(BeginSearch)(*this);
}

bool NearestSites::Wants(const Eigen::AlignedBox3f& box) const {
  return bounds.squaredExteriorDistance(box) <= farthest * farthest + 1e-4F;
}

void NearestSites::Offer(const TaggedPoints& offered, const Eigen::Array3f& shift) {
  if (offered.size == 0) return;
  sites.Reserve(sites.size + offered.size);
  HWY_DYNAMIC_DISPATCH(OfferSites)(*this, offered, shift);
}

void NearestSites::Finish() { HWY_DYNAMIC_DISPATCH(FinishSearch)(*this); }

}  // namespace rvsm
#endif  // HWY_ONCE
