// The weighted binomial likelihood of a binary classifier.
#ifndef RVSM_CORE_RVM_LIKELIHOOD_H_
#define RVSM_CORE_RVM_LIKELIHOOD_H_

#include <vector>

namespace rvsm {

// One entry per padded row of the design matrix. A row counts as `weight` trials, of which the
// share `target` were positive. Padding has weight zero.
struct BinomialData {
  std::vector<float> target;
  std::vector<float> weight;
  std::vector<float> offset;  // A fixed part of each row's logit. Empty means zero.
};

// The log likelihood and its derivatives with respect to each row's logit f, with y = sigmoid(f).
struct LikelihoodTerms {
  double log_likelihood = 0;     // sum of w (t ln y + (1 - t) ln(1 - y))
  std::vector<float> residual;   // w (t - y)
  std::vector<float> curvature;  // w y (1 - y), the diagonal of the paper's B
};

// The logits include the offsets.
void EvaluateLikelihood(const BinomialData& data, const std::vector<float>& logits,
                        LikelihoodTerms& terms);

}  // namespace rvsm

#endif  // RVSM_CORE_RVM_LIKELIHOOD_H_
