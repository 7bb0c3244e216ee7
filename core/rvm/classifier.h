// Trains one binary relevance vector machine (Gan et al., Algorithm 1).
#ifndef RVSM_CORE_RVM_CLASSIFIER_H_
#define RVSM_CORE_RVM_CLASSIFIER_H_

#include <span>

#include "core/rvm/design_matrix.h"
#include "core/rvm/likelihood.h"
#include "core/rvm/posterior.h"
#include "core/rvm/sequential_search.h"

namespace rvsm {

struct ClassifierOptions {
  int max_rounds = 4;            // Laplace approximations to search on.
  int steps_per_round = 10;      // Rank-one steps before the approximation is renewed.
  int shortlist = 16;            // Unused candidates considered in a round.
  int max_vectors = 63;          // Not counting the bias.
  double least_gain = 0.02;      // Nats. Training ends when no step gains this much.
  double mode_tolerance = 0.05;  // Nats a further Newton step may still gain.
};

Posterior BiasOnly(double bias, double alpha);

// Column 0 of `design` must be the bias, whose precision stays at its prior's least alpha. `priors`
// has an entry per column. Training goes on from `start`, if that has columns. The result is
// deterministic and always finite.
Posterior TrainClassifier(const DesignMatrix& design, const BinomialData& data,
                          std::span<const CandidatePrior> priors, const ClassifierOptions& options,
                          Posterior start = {});

}  // namespace rvsm

#endif  // RVSM_CORE_RVM_CLASSIFIER_H_
