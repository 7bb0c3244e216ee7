#include "core/rvm/laplace.h"

#include <Eigen/Cholesky>

namespace rvsm {
namespace {

constexpr int kMaxNewtonSteps = 25;
constexpr int kMaxHalvings = 8;

// Factorises H = Phi' B Phi + A.
Eigen::LLT<Eigen::MatrixXd> FactorHessian(const DesignMatrix& design, const Posterior& posterior,
                                          const LikelihoodTerms& terms) {
  const std::span<const int> columns = posterior.columns;
  Eigen::MatrixXd hessian = Eigen::MatrixXd::Zero(posterior.alpha.size(), posterior.alpha.size());
  for (int j = 0; j < hessian.cols(); ++j) {
    design.Gram(columns[j], columns.subspan(j), terms.curvature.data(), &hessian(j, j));
  }
  hessian.diagonal() += posterior.alpha;
  Eigen::LLT<Eigen::MatrixXd> factor(hessian);
  // The products are summed in floats, so under very strong evidence two nearly equal columns can
  // leave H slightly indefinite. Its diagonal alone still gives a direction of ascent.
  if (factor.info() != Eigen::Success) {
    factor.compute(Eigen::MatrixXd(hessian.diagonal().asDiagonal()));
  }
  return factor;
}

// H^-1 = L^-T L^-1. Plain loops beat Eigen's blocked solver at a few dozen rows.
Eigen::MatrixXd Invert(const Eigen::MatrixXd& lower) {
  const Eigen::Index n = lower.rows();
  Eigen::MatrixXd root = Eigen::MatrixXd::Identity(n, n);
  for (Eigen::Index j = 0; j < n; ++j) {
    for (Eigen::Index k = j; k < n; ++k) {
      const double x = root(k, j) /= lower(k, k);
      for (Eigen::Index i = k + 1; i < n; ++i) root(i, j) -= x * lower(i, k);
    }
  }
  Eigen::MatrixXd inverse(n, n);
  for (Eigen::Index j = 0; j < n; ++j) {
    for (Eigen::Index i = j; i < n; ++i) {
      inverse(i, j) = inverse(j, i) = root.col(i).tail(n - i).dot(root.col(j).tail(n - i));
    }
  }
  return inverse;
}

}  // namespace

void FitLaplace(const DesignMatrix& design, const BinomialData& data, double tolerance,
                Posterior& posterior, LikelihoodTerms& terms) {
  std::vector<float> logits(design.padded_rows());
  const auto log_posterior = [&](const Eigen::VectorXd& weights) {
    design.Combine(posterior.columns, weights.data(), logits.data());
    for (size_t i = 0; i < data.offset.size(); ++i) logits[i] += data.offset[i];
    EvaluateLikelihood(data, logits, terms);
    return terms.log_likelihood - 0.5 * weights.cwiseAbs2().dot(posterior.alpha);
  };

  double value = log_posterior(posterior.mean);
  Eigen::LLT<Eigen::MatrixXd> hessian = FactorHessian(design, posterior, terms);
  Eigen::VectorXd gradient(posterior.mean.size());
  for (int iteration = 0; iteration < kMaxNewtonSteps; ++iteration) {
    // The gradient Phi' w (t - y) - A mu vanishes at the mode.
    design.Project(posterior.columns, terms.residual.data(), gradient.data());
    gradient -= posterior.alpha.cwiseProduct(posterior.mean);
    Eigen::VectorXd step = hessian.solve(gradient);
    if (!(0.5 * step.dot(gradient) > tolerance)) break;

    // A full step overshoots where the sigmoid saturates. The slack is the rounding of float sums.
    const double floor = value - 1e-6 * std::abs(value);
    int halvings = 0;
    for (; halvings < kMaxHalvings; ++halvings, step *= 0.5) {
      value = log_posterior(posterior.mean + step);
      if (value >= floor) break;
    }
    if (halvings == kMaxHalvings) {
      log_posterior(posterior.mean);
      break;
    }
    posterior.mean += step;
    hessian = FactorHessian(design, posterior, terms);
  }
  posterior.covariance = Invert(hessian.matrixLLT());
}

}  // namespace rvsm
