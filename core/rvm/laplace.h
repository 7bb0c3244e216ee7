// The Laplace approximation: a Gaussian at the mode of the weights' posterior.
#ifndef RVSM_CORE_RVM_LAPLACE_H_
#define RVSM_CORE_RVM_LAPLACE_H_

#include "core/rvm/design_matrix.h"
#include "core/rvm/likelihood.h"
#include "core/rvm/posterior.h"

namespace rvsm {

// Moves `posterior.mean` to the mode by damped Newton steps, until a further step would gain less
// than `tolerance` nats. Leaves the covariance and `terms` evaluated at the final mean.
void FitLaplace(const DesignMatrix& design, const BinomialData& data, double tolerance,
                Posterior& posterior, LikelihoodTerms& terms);

}  // namespace rvsm

#endif  // RVSM_CORE_RVM_LAPLACE_H_
