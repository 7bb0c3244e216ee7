#include "core/rvm/classifier.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/rvm/laplace.h"

namespace rvsm {
namespace {

double OverallLogit(const BinomialData& data) {
  double positive = 0.5, negative = 0.5;
  for (size_t i = 0; i < data.weight.size(); ++i) {
    positive += data.weight[i] * data.target[i];
    negative += data.weight[i] * (1 - data.target[i]);
  }
  return std::log(positive / negative);
}

// The unused candidates that best explain the residual. The exact S costs a product with every
// basis in use, so the ranking takes its upper bound phi' B phi instead.
std::vector<int> Shortlist(const Posterior& posterior, std::span<const CandidatePrior> priors,
                           const std::vector<float>& self_gram, std::vector<float>& q, int size) {
  for (const int column : posterior.columns) q[column] = 0;
  std::vector<std::pair<float, int>> ranked(q.size());
  size_t count = 0;
  for (size_t m = 0; m < q.size(); ++m) {
    const float fit = q[m] * q[m] / (self_gram[m] + priors[m].least_alpha);
    ranked[count] = {2 * priors[m].cost - fit, static_cast<int>(m)};
    count += fit > 0.5F * priors[m].cost && fit > 0 ? 1 : 0;
  }
  ranked.resize(count);
  if (std::cmp_greater(count, size)) {
    std::nth_element(ranked.begin(), ranked.begin() + size, ranked.end());
    ranked.resize(size);
  }
  std::vector<int> columns;
  columns.reserve(ranked.size());
  for (const auto& [rank, column] : ranked) columns.push_back(column);
  return columns;
}

}  // namespace

Posterior BiasOnly(double bias, double alpha) {
  return {{0}, Eigen::VectorXd::Constant(1, alpha), Eigen::VectorXd::Constant(1, bias), {}};
}

Posterior TrainClassifier(const DesignMatrix& design, const BinomialData& data,
                          std::span<const CandidatePrior> priors, const ClassifierOptions& options,
                          Posterior start) {
  LikelihoodTerms terms;
  std::vector<float> self_gram(design.columns()), q(design.columns());
  Posterior posterior = start.columns.empty() ? BiasOnly(OverallLogit(data), priors[0].least_alpha)
                                              : std::move(start);
  FitLaplace(design, data, options.mode_tolerance, posterior, terms);

  for (int round = 0; round < options.max_rounds; ++round) {
    design.Score(terms.curvature.data(), terms.residual.data(), self_gram.data(), q.data());
    const std::vector<int> shortlist =
        Shortlist(posterior, priors, self_gram, q, options.shortlist);
    SequentialSearch search(design, terms, priors, posterior, shortlist, self_gram,
                            options.max_vectors + 1);
    int steps = 0;
    for (; steps < options.steps_per_round; ++steps) {
      const SequentialSearch::Step step = search.BestStep();
      if (step.gain < options.least_gain) break;
      search.Apply(step);
    }
    if (steps == 0) break;

    Posterior next = search.posterior();
    FitLaplace(design, data, options.mode_tolerance, next, terms);
    if (!next.mean.allFinite() || !next.covariance.allFinite()) break;
    posterior = std::move(next);
  }
  return posterior;
}

}  // namespace rvsm
