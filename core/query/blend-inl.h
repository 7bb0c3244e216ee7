// Evaluates and blends submaps for a group of points. Part of predict.cc, which Highway includes
// once for each instruction set; hence the toggling guard.
#if defined(RVSM_CORE_QUERY_BLEND_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RVSM_CORE_QUERY_BLEND_INL_H_
#undef RVSM_CORE_QUERY_BLEND_INL_H_
#else
#define RVSM_CORE_QUERY_BLEND_INL_H_
#endif

#include <hwy/highway.h>

#include <bit>
#include <numbers>

#include "core/query/predict.h"
#include "rvsm/answers.h"

HWY_BEFORE_NAMESPACE();
namespace rvsm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kMaxLanes = 16;
using Floats = hn::CappedTag<float, kMaxLanes>;
using Ints = hn::RebindToSigned<Floats>;
using V = hn::Vec<Floats>;
constexpr size_t kLanes = hn::MaxLanes(Floats());
// Evaluating several vectors for each term hides the latency of its chain of multiply-adds.
constexpr size_t kMostVectors = std::min<size_t>(8, 64 / kLanes);
constexpr size_t kGroupSize = kMostVectors * kLanes;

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

// For up to kGroupSize points: Add each submap they lie in, then Finish.
class Blend {
 public:
  // Where the points are in the frame of the submap to add next, and its weight at each.
  alignas(64) float place[3][kGroupSize];
  alignas(64) float weight[kGroupSize];

  Blend(size_t class_count, const Predictions& out) : class_count_(class_count), out_(out) {
    std::fill_n(sums_[0], class_count * kGroupSize, 0.0F);
  }

  void Add(const Submap& submap, size_t count) {
    const Floats d;
    FindOddsUpTo<kMostVectors>(submap, count);
    const auto accumulate = [d](V value, V factor, float* sum) HWY_ATTR {
      hn::Store(hn::MulAdd(value, factor, hn::Load(d, sum)), d, sum);
    };
    for (size_t at = 0; at < count; at += kLanes) {
      const V share = hn::Load(d, weight + at), scale = share / hn::Load(d, totals_ + at);
      accumulate(scale, hn::Set(d, 1), unseen_ + at),
          accumulate(share, hn::Set(d, 1), weights_ + at);
      const auto* odds = odds_;
      for (const Submap::ClassTerms& one : submap.classes())
        accumulate(hn::Load(d, *odds++ + at), scale, sums_[one.class_index] + at);
    }
    for (size_t word = 0; word < touched_.size(); ++word)
      touched_[word] |= submap.class_bits()[word];
  }

  // Writes point i's answer to entry indices[i] of the output.
  void Finish(const int32_t* indices, size_t count) {
    for (size_t at = 0; at < count; at += kLanes)
      FinishVector(at, indices + at, std::min(kLanes, count - at));
    touched_ = {};
  }

  // Add and Finish in one, for points that lie in no other submap and need no probabilities.
  void AnswerFrom(const Submap& submap, const int32_t* indices, size_t count) {
    const Floats d;
    FindOddsUpTo<kMostVectors>(submap, count);
    for (size_t at = 0; at < count; at += kLanes) {
      const V scale = hn::Set(d, 1) / hn::Load(d, totals_ + at);
      Best best;
      const auto* odds = odds_;
      for (const Submap::ClassTerms& one : submap.classes())
        best.Consider(one.class_index, hn::Load(d, *odds++ + at) * scale);
      Write(best, best.share + scale * hn::Set(d, unseen_each_), indices + at,
            std::min(kLanes, count - at));
    }
  }
  bool needs_probabilities() const { return out_.probabilities != nullptr; }

 private:
  struct Best {
    HWY_INLINE Best() : share(hn::Zero(Floats())), index(hn::Set(Ints(), kNoClass)) {}
    HWY_INLINE void Consider(int other, V its_share) {
      index =
          hn::IfThenElse(hn::RebindMask(Ints(), its_share > share), hn::Set(Ints(), other), index);
      share = hn::Max(share, its_share);
    }

    V share;
    hn::Vec<Ints> index;
  };

  template <size_t kVectors>
  HWY_INLINE void FindOddsUpTo(const Submap& submap, size_t count) {
    if constexpr (kVectors > 1) {
      if (count <= (kVectors - 1) * kLanes) return FindOddsUpTo<kVectors - 1>(submap, count);
    }
    FindOdds<kVectors>(submap);
  }

  template <size_t kVectors>
  HWY_NOINLINE void FindOdds(const Submap& submap) {
    const Floats d;
    const auto along = [&](int axis, size_t v)
                           HWY_ATTR { return hn::Load(d, place[axis] + v * kLanes); };
    V logit[kVectors];
    HWY_UNROLL(8)
    for (size_t v = 0; v < kVectors; ++v) {
      const V x = along(0, v), y = along(1, v), z = along(2, v);
      const V flat = hn::MulAdd(x, x, y * y), tall = z * z;
      HWY_UNROLL(8)
      for (size_t shape = 0; shape < kKernelShapes.size(); ++shape) {
        const auto [across, upwards] = submap.falloffs()[shape];
        hn::Store(hn::MulAdd(flat, hn::Set(d, across), tall * hn::Set(d, upwards)), d,
                  quadratic_[shape] + v * kLanes);
      }
    }
    const Submap::Term* term = submap.terms().data();
    auto* odds = odds_;
    for (const Submap::ClassTerms& one : submap.classes()) {
      HWY_UNROLL(8)
      for (size_t v = 0; v < kVectors; ++v) logit[v] = hn::Set(d, one.bias);
      for (const Submap::Term* const end = term + one.term_count; term != end; ++term) {
        HWY_UNROLL(8)
        for (size_t v = 0; v < kVectors; ++v) {
          V inside = hn::MulAdd(hn::Set(d, term->x), along(0, v),
                                hn::Load(d, quadratic_[term->shape] + v * kLanes));
          inside = hn::MulAdd(hn::Set(d, term->y), along(1, v), inside);
          inside = hn::MulAdd(hn::Set(d, term->z), along(2, v), inside);
          inside = hn::Max(inside + hn::Set(d, term->constant), hn::Zero(d));
          logit[v] = hn::MulAdd(inside * inside, inside * hn::Set(d, term->weight), logit[v]);
        }
      }
      HWY_UNROLL(8)
      for (size_t v = 0; v < kVectors; ++v) hn::Store(logit[v], d, *odds + v * kLanes);
      ++odds;
    }
    // In a loop of its own, the classes need not wait for each other.
    for (size_t at = 0; at < kVectors * kLanes; at += kLanes) {
      V total = hn::Set(d, kUnseenOdds);
      for (auto* row = odds_; row != odds; ++row) {
        const V value = Odds(hn::Load(d, *row + at));
        hn::Store(value, d, *row + at);
        total += value;
      }
      hn::Store(total, d, totals_ + at);
    }
  }

  HWY_INLINE void FinishVector(size_t at, const int32_t* indices, size_t lanes) {
    const Floats d;
    const auto take = [d](float* sum) HWY_ATTR {
      const V value = hn::Load(d, sum);
      hn::Store(hn::Zero(d), d, sum);
      return value;
    };
    const V total = take(weights_ + at);
    const V scale = hn::IfThenElseZero(total > hn::Zero(d), hn::Set(d, 1) / total);
    const V floor = take(unseen_ + at) * hn::Set(d, unseen_each_);
    alignas(64) float values[kLanes];
    for (size_t k = 0; out_.probabilities != nullptr && k < class_count_; ++k) {
      hn::Store((hn::Load(d, sums_[k] + at) + floor) * scale, d, values);
      for (size_t lane = 0; lane < lanes; ++lane)
        out_.probabilities[indices[lane] * class_count_ + k] = values[lane];
    }
    Best best;
    for (size_t word = 0; 64 * word < class_count_; ++word) {
      for (uint64_t bits = touched_[word]; bits != 0; bits &= bits - 1) {
        const int k = static_cast<int>(64 * word) + std::countr_zero(bits);
        best.Consider(k, take(sums_[k] + at));
      }
    }
    Write(best, (best.share + floor) * scale, indices, lanes);
  }

  HWY_INLINE void Write(const Best& best, V confidence, const int32_t* indices,
                        size_t lanes) const {
    const Floats d;
    confidence = hn::Min(confidence, hn::Set(d, 1));
    if (lanes == kLanes && indices[kLanes - 1] - indices[0] == kLanes - 1) {
      const hn::Rebind<uint8_t, Floats> du8;
      hn::StoreU(hn::DemoteTo(du8, best.index), du8, out_.best_class + indices[0]);
      hn::StoreU(confidence, d, out_.confidence + indices[0]);
      return;
    }
    alignas(64) float values[kLanes];
    alignas(64) int32_t classes[kLanes];
    hn::Store(best.index, Ints(), classes);
    hn::Store(confidence, d, values);
    const Predictions out = out_;
    for (size_t lane = 0; lane < lanes; ++lane) {
      const int32_t index = indices[lane];
      out.best_class[index] = static_cast<uint8_t>(classes[lane]);
      out.confidence[index] = values[lane];
    }
  }

  // These sums are zero between groups.
  alignas(64) float sums_[256][kGroupSize];
  alignas(64) float unseen_[kGroupSize] = {};  // The mass to spread evenly over all classes.
  alignas(64) float weights_[kGroupSize] = {};
  // Scratch for one submap.
  alignas(64) float quadratic_[kKernelShapes.size()][kGroupSize];
  alignas(64) float odds_[kMaxSubmapClasses][kGroupSize];
  alignas(64) float totals_[kGroupSize];
  std::array<uint64_t, 4> touched_{};
  size_t class_count_;
  float unseen_each_ = kUnseenOdds / static_cast<float>(class_count_);
  Predictions out_;
};

}  // namespace rvsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // RVSM_CORE_QUERY_BLEND_INL_H_
