// The state of a binary relevance vector machine.
#ifndef RVSM_CORE_RVM_POSTERIOR_H_
#define RVSM_CORE_RVM_POSTERIOR_H_

#include <Eigen/Core>
#include <vector>

namespace rvsm {

// A Gaussian over the weights of the design matrix columns in use. The first is the bias.
struct Posterior {
  std::vector<int> columns;
  Eigen::VectorXd alpha;       // Prior precision of each weight.
  Eigen::VectorXd mean;        // mu
  Eigen::MatrixXd covariance;  // Sigma = (Phi' B Phi + A)^-1
};

}  // namespace rvsm

#endif  // RVSM_CORE_RVM_POSTERIOR_H_
