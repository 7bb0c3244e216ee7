// Trains the relevance vector machines of several classes together, under one multinomial
// likelihood: a class's probability is its e^f over the sum of them all.
#ifndef RVSM_CORE_RVM_MULTINOMIAL_H_
#define RVSM_CORE_RVM_MULTINOMIAL_H_

#include <Eigen/Core>
#include <span>
#include <vector>

#include "core/rvm/classifier.h"

namespace rvsm {

struct MultinomialData {
  // How many trials gave each class: a column a class, and a row per padded row of the design
  // matrix. Every column has a positive sum.
  Eigen::ArrayXXf counts;
  float other_odds = 0;  // A constant in the sum, for the outcomes that have no column.
};

// Gives a posterior for each column, whose covariance holds the other classes at their means. The
// other arguments are as for TrainClassifier.
std::vector<Posterior> TrainMultinomial(const DesignMatrix& design, const MultinomialData& data,
                                        std::span<const CandidatePrior> priors,
                                        const ClassifierOptions& options);

}  // namespace rvsm

#endif  // RVSM_CORE_RVM_MULTINOMIAL_H_
