#include "core/rvm/likelihood.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/rvm/likelihood.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace rvsm::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

float BinomialTerms(const float* logits, const float* target, const float* weight, size_t rows,
                    float* residual, float* curvature) {
  const hn::CappedTag<float, 16> d;
  const auto one = hn::Set(d, 1);
  auto sum = hn::Zero(d);
  for (size_t i = 0; i < rows; i += hn::Lanes(d)) {
    const auto f = hn::LoadU(d, logits + i);
    const auto t = hn::LoadU(d, target + i);
    const auto w = hn::LoadU(d, weight + i);
    // Working from e^-|f| cannot overflow, and the cap keeps later products out of the denormals.
    const auto e = hn::Exp(d, hn::Neg(hn::Min(hn::Abs(f), hn::Set(d, 25))));
    const auto larger = one / (one + e);
    const auto smaller = e * larger;
    const auto y = hn::IfThenElse(f > hn::Zero(d), larger, smaller);
    hn::StoreU(w * (t - y), d, residual + i);
    hn::StoreU(w * larger * smaller, d, curvature + i);
    sum = hn::MulAdd(w, t * f - hn::Max(f, hn::Zero(d)) + hn::Log(d, larger), sum);
  }
  return hn::GetLane(hn::SumOfLanes(d, sum));
}

}  // namespace rvsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rvsm {

HWY_EXPORT(BinomialTerms);

void EvaluateLikelihood(const BinomialData& data, const std::vector<float>& logits,
                        LikelihoodTerms& terms) {
  terms.residual.resize(logits.size());
  terms.curvature.resize(logits.size());
  terms.log_likelihood = HWY_DYNAMIC_DISPATCH(BinomialTerms)(
      logits.data(), data.target.data(), data.weight.data(), logits.size(), terms.residual.data(),
      terms.curvature.data());
}

}  // namespace rvsm
#endif  // HWY_ONCE
