// The paper's classifier written the plain way: dense, in doubles, with every quantity taken from
// its definition. Slow, and independent of the code it checks.
#ifndef RVSM_TESTS_CORE_REFERENCE_RVM_H_
#define RVSM_TESTS_CORE_REFERENCE_RVM_H_

#include <Eigen/Dense>
#include <cmath>
#include <vector>

namespace rvsm::reference {

using Eigen::MatrixXd;
using Eigen::VectorXd;

struct Problem {
  MatrixXd phi;  // Column 0 is the bias.
  VectorXd target, weight;
};

inline VectorXd Sigmoid(const VectorXd& logits) { return (1 + (-logits.array()).exp()).inverse(); }

inline VectorXd Gradient(const Problem& p, const std::vector<int>& columns, const VectorXd& alpha,
                         const VectorXd& mean) {
  const MatrixXd phi = p.phi(Eigen::indexing::all, columns);
  return phi.transpose() * p.weight.cwiseProduct(p.target - Sigmoid(phi * mean)) -
         alpha.cwiseProduct(mean);
}

// The regression that the Laplace approximation at `mean` amounts to.
struct Linearised {
  Linearised(const Problem& p, const std::vector<int>& columns, const VectorXd& mean) : phi(p.phi) {
    const VectorXd logits = phi(Eigen::indexing::all, columns) * mean, y = Sigmoid(logits);
    b = p.weight.array() * y.array() * (1 - y.array());
    t_hat = logits + p.weight.cwiseProduct(p.target - y).cwiseQuotient(b);
  }

  // C = B^-1 + Phi A^-1 Phi'
  MatrixXd C(const std::vector<int>& columns, const VectorXd& alpha) const {
    const MatrixXd used = phi(Eigen::indexing::all, columns);
    return MatrixXd(b.cwiseInverse().asDiagonal()) +
           used * alpha.cwiseInverse().asDiagonal() * used.transpose();
  }

  double LogMarginalLikelihood(const std::vector<int>& columns, const VectorXd& alpha) const {
    const Eigen::LLT<MatrixXd> c(C(columns, alpha));
    return -c.matrixLLT().diagonal().array().log().sum() - 0.5 * t_hat.dot(c.solve(t_hat));
  }

  MatrixXd Covariance(const std::vector<int>& columns, const VectorXd& alpha) const {
    const MatrixXd used = phi(Eigen::indexing::all, columns);
    const MatrixXd hessian =
        used.transpose() * b.asDiagonal() * used + MatrixXd(alpha.asDiagonal());
    return hessian.llt().solve(MatrixXd::Identity(alpha.size(), alpha.size()));
  }

  MatrixXd phi;
  VectorXd b, t_hat;
};

inline VectorXd Mode(const Problem& p, const std::vector<int>& columns, const VectorXd& alpha) {
  VectorXd mean = VectorXd::Zero(alpha.size());
  for (int step = 0; step < 60; ++step) {
    mean += 0.5 * Linearised(p, columns, mean).Covariance(columns, alpha) *
            Gradient(p, columns, alpha, mean);
  }
  return mean;
}

struct Model {
  std::vector<int> columns;
  VectorXd mean;
};

// Algorithm 1, taking the largest gain each time and finding the mode again after every step.
inline Model Train(const Problem& p, double least_alpha, int steps) {
  VectorXd alpha = VectorXd::Constant(p.phi.cols(), INFINITY);
  alpha[0] = least_alpha;
  for (;; --steps) {
    std::vector<int> columns;
    for (int m = 0; m < alpha.size(); ++m) {
      if (std::isfinite(alpha[m])) columns.push_back(m);
    }
    const VectorXd mean = Mode(p, columns, alpha(columns));
    const Linearised linear(p, columns, mean);
    const MatrixXd solved = linear.C(columns, alpha(columns)).llt().solve(p.phi);
    int best = 0;
    double best_gain = 1e-3, best_alpha = 0;
    for (int m = 1; m < alpha.size(); ++m) {
      const double big_s = solved.col(m).dot(p.phi.col(m)), shrink = 1 - big_s / alpha[m];
      const double s = big_s / shrink, q = solved.col(m).dot(linear.t_hat) / shrink;
      const double wanted = q * q > s ? std::max(s * s / (q * q - s), least_alpha) : INFINITY;
      const auto part = [s, q](double a) { return 0.5 * (q * q / (a + s) - std::log1p(s / a)); };
      if (const double gain = part(wanted) - part(alpha[m]); gain > best_gain)
        best = m, best_gain = gain, best_alpha = wanted;
    }
    if (best == 0 || steps == 0) return {columns, mean};
    alpha[best] = best_alpha;
  }
}

}  // namespace rvsm::reference

#endif  // RVSM_TESTS_CORE_REFERENCE_RVM_H_
