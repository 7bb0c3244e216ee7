#include "core/rvm/multinomial.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rvsm {
namespace {

constexpr float kLargestLogit = 30;  // Keeps the sums of odds finite and positive.

Eigen::Map<Eigen::ArrayXf> AsArray(std::vector<float>& values) {
  return {values.data(), std::ssize(values)};
}

}  // namespace

// With the other classes held fixed, the multinomial likelihood of class k is a binomial one with
// the logit f_k - ln(sum of the others' e^f). So the classes take turns at a round of binary
// training, each against what the others have learnt so far.
std::vector<Posterior> TrainMultinomial(const DesignMatrix& design, const MultinomialData& data,
                                        std::span<const CandidatePrior> priors,
                                        const ClassifierOptions& options) {
  const int rows = design.padded_rows(), classes = static_cast<int>(data.counts.cols());
  const Eigen::ArrayXf totals = data.counts.colwise().sum();
  std::vector<Posterior> posteriors;
  Eigen::ArrayXXf odds(rows, classes);
  for (int k = 0; k < classes; ++k) {
    // Adding 1 roughly centres the biases on their prior, and changes no class's share.
    const float bias = std::log(totals[k] / totals.sum()) + 1;
    posteriors.push_back(BiasOnly(bias, priors[0].least_alpha));
    odds.col(k) = std::exp(bias);
  }
  // The commonest go first. A boundary that they have drawn costs the rarer classes no vectors.
  std::vector<int> order(classes);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&totals](int k) { return std::pair(-totals[k], k); });

  BinomialData turn{std::vector<float>(rows), std::vector<float>(rows), std::vector<float>(rows)};
  auto target = AsArray(turn.target), weight = AsArray(turn.weight), offset = AsArray(turn.offset);
  for (int k = 0; k < classes; ++k) weight += data.counts.col(k);
  const Eigen::ArrayXf per_trial = weight.max(1e-20F).inverse();
  ClassifierOptions one_round = options;
  one_round.max_rounds = 1;
  for (int round = 0; round < options.max_rounds; ++round) {
    for (const int k : order) {
      target = data.counts.col(k) * per_trial;
      // Taking this class from a running total would lose the others where it dominates.
      offset = data.other_odds;
      for (int other = 0; other < classes; ++other) {
        if (other != k) offset += odds.col(other);
      }
      offset = -offset.log();
      posteriors[k] = TrainClassifier(design, turn, priors, one_round, std::move(posteriors[k]));
      design.Combine(posteriors[k].columns, posteriors[k].mean.data(), odds.col(k).data());
      odds.col(k) = odds.col(k).max(-kLargestLogit).min(kLargestLogit).exp();
    }
  }
  return posteriors;
}

}  // namespace rvsm
