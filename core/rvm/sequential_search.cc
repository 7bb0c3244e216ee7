#include "core/rvm/sequential_search.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rvsm {
namespace {

// The part of the log marginal likelihood due to one basis: (ln(a / (a + s)) + q^2 / (a + s)) / 2.
double Contribution(double alpha, double s, double q) {
  const double inverse = 1 / (alpha + s);
  return 0.5 * (std::log(static_cast<float>(alpha * inverse)) + q * q * inverse);
}

// Contribution peaks at s^2 / (q^2 - s), provided q^2 > s.
double BestAlpha(double s, double q, const CandidatePrior& prior) {
  return std::max<double>(s * s / (q * q - s), prior.least_alpha);
}

}  // namespace

SequentialSearch::SequentialSearch(const DesignMatrix& design, const LikelihoodTerms& terms,
                                   std::span<const CandidatePrior> priors, const Posterior& start,
                                   std::span<const int> shortlist, std::span<const float> self_gram,
                                   int max_size)
    : design_(design),
      terms_(terms),
      priors_(priors),
      members_(start.columns),
      size_(static_cast<int>(start.columns.size())) {
  members_.insert(members_.end(), shortlist.begin(), shortlist.end());
  const int count = static_cast<int>(members_.size());
  const int capacity = std::max(size_, std::min(max_size, count));
  slot_of_.assign(count, -1);
  member_in_.resize(capacity);
  std::iota(slot_of_.begin(), slot_of_.begin() + size_, 0);
  std::iota(member_in_.begin(), member_in_.end(), 0);
  alpha_.resize(capacity), mean_.resize(capacity), per_slot_.resize(capacity);
  s_.resize(count), q_.resize(count), per_member_.resize(count);
  covariance_.resize(capacity, capacity);
  gram_.resize(count, capacity);
  alpha_.head(size_) = start.alpha;
  covariance_.topLeftCorner(size_, size_) = start.covariance;

  const std::span<const int> members = members_;
  for (int j = 0; j < size_; ++j) {
    design.Gram(members[j], members.subspan(j), terms.curvature.data(), &gram_(j, j));
    for (int i = 0; i < j; ++i) gram_(i, j) = gram_(j, i);
  }
  // At the mode Q = phi' w (t - y). Finishing the Newton iteration on the regression problem keeps
  // that exact when `start` is only near the mode.
  const auto gram = gram_.leftCols(size_);
  design.Project(members, terms.residual.data(), q_.data());
  const Eigen::VectorXd shift =
      start.covariance * (q_.head(size_) - start.alpha.cwiseProduct(start.mean));
  mean_.head(size_) = start.mean + shift;
  q_.noalias() -= gram * shift;
  // S = phi' B phi - phi' B Phi Sigma Phi' B phi.
  for (int m = 0; m < count; ++m) s_[m] = self_gram[members[m]];
  for (int j = 0; j < size_; ++j) {
    per_member_.noalias() = gram.leftCols(j) * start.covariance.col(j).head(j);
    s_ -= gram.col(j).cwiseProduct(2 * per_member_ + start.covariance(j, j) * gram.col(j));
  }
}

SequentialSearch::Step SequentialSearch::BestStep() const {
  Step best;
  const auto consider = [&best](const Step& step) {
    if (step.gain > best.gain) best = step;
  };
  const bool has_room = size_ < alpha_.size();
  for (int m = 1; m < static_cast<int>(members_.size()); ++m) {
    const CandidatePrior& prior = priors_[members_[m]];
    const int slot = slot_of_[m];
    if (slot < 0) {
      const double s = s_[m], q = q_[m];
      if (!has_room || !(s > 0 && q * q > s)) continue;
      const double alpha = BestAlpha(s, q, prior);
      // An upper bound on the gain spares most candidates the logarithm.
      if (0.5 * (q * q - s) < (best.gain + prior.cost) * (alpha + s)) continue;
      consider({Action::kAdd, m, alpha, Contribution(alpha, s, q) - prior.cost});
      continue;
    }
    // Equal to the paper's alpha S / (alpha - S) and alpha Q / (alpha - S), without the
    // cancellation in alpha - S.
    const double s = 1 / covariance_(slot, slot) - alpha_[slot];
    const double q = mean_[slot] / covariance_(slot, slot);
    const double now = Contribution(alpha_[slot], s, q);
    consider({Action::kDelete, m, 0, prior.cost - now});
    if (s > 0 && q * q > s) {
      const double alpha = BestAlpha(s, q, prior);
      if (alpha != alpha_[slot]) {
        consider({Action::kReestimate, m, alpha, Contribution(alpha, s, q) - now});
      }
    }
  }
  return best;
}

void SequentialSearch::Apply(const Step& step) {
  const int slot = slot_of_[step.member];
  switch (step.action) {
    case Action::kAdd:
      Add(step.member, step.alpha);
      break;
    case Action::kReestimate:
      Downdate(slot, 1 / (covariance_(slot, slot) + 1 / (step.alpha - alpha_[slot])));
      alpha_[slot] = step.alpha;
      break;
    case Action::kDelete:
      Downdate(slot, 1 / covariance_(slot, slot));
      RemoveSlot(slot);
      break;
    case Action::kNone:
      break;
  }
}

void SequentialSearch::Add(int member, double alpha) {
  const int n = size_++;
  design_.Gram(members_[member], members_, terms_.curvature.data(), &gram_(0, n));
  const double variance = 1 / (alpha + s_[member]);
  const double weight = variance * q_[member];
  auto overlap = per_slot_.head(n);  // Sigma Phi' B phi
  overlap.noalias() =
      covariance_.topLeftCorner(n, n) * gram_.col(n)(std::span(member_in_).first(n));
  per_member_ = gram_.col(n);
  per_member_.noalias() -= gram_.leftCols(n) * overlap;

  s_ -= variance * per_member_.cwiseAbs2();
  q_ -= weight * per_member_;
  mean_.head(n) -= weight * overlap;
  for (int j = 0; j < n; ++j) {
    covariance_.col(j).head(n) += variance * overlap[j] * overlap;
    covariance_(n, j) = covariance_(j, n) = -variance * overlap[j];
  }
  covariance_(n, n) = variance;
  mean_[n] = weight;
  alpha_[n] = alpha;
  slot_of_[member] = n;
  member_in_[n] = member;
}

// Sigma -= kappa Sigma_j Sigma_j', and what follows from it for mu, S and Q.
void SequentialSearch::Downdate(int slot, double kappa) {
  auto column = per_slot_.head(size_);
  column = covariance_.col(slot).head(size_);
  const double weight = mean_[slot];
  per_member_.noalias() = gram_.leftCols(size_) * column;
  s_ += kappa * per_member_.cwiseAbs2();
  q_ += kappa * weight * per_member_;
  mean_.head(size_) -= kappa * weight * column;
  for (int j = 0; j < size_; ++j) covariance_.col(j).head(size_) -= kappa * column[j] * column;
}

void SequentialSearch::RemoveSlot(int slot) {
  const int last = --size_;
  slot_of_[member_in_[slot]] = -1;
  if (slot == last) return;
  member_in_[slot] = member_in_[last];
  slot_of_[member_in_[slot]] = slot;
  alpha_[slot] = alpha_[last];
  mean_[slot] = mean_[last];
  gram_.col(slot) = gram_.col(last);
  covariance_.col(slot).head(last + 1) = covariance_.col(last).head(last + 1);
  covariance_.row(slot).head(last) = covariance_.row(last).head(last);
}

Posterior SequentialSearch::posterior() const {
  Posterior result{
      {}, alpha_.head(size_), mean_.head(size_), covariance_.topLeftCorner(size_, size_)};
  result.columns.reserve(size_);
  for (int slot = 0; slot < size_; ++slot) result.columns.push_back(members_[member_in_[slot]]);
  return result;
}

}  // namespace rvsm
