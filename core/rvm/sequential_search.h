// Tipping and Faul's add, re-estimate and delete steps on one Laplace approximation.
#ifndef RVSM_CORE_RVM_SEQUENTIAL_SEARCH_H_
#define RVSM_CORE_RVM_SEQUENTIAL_SEARCH_H_

#include <Eigen/Core>
#include <span>
#include <vector>

#include "core/rvm/design_matrix.h"
#include "core/rvm/likelihood.h"
#include "core/rvm/posterior.h"

namespace rvsm {

// The hyperprior of one candidate.
struct CandidatePrior {
  float least_alpha = 1e-2F;  // Bounds the weight where classes are separable.
  float cost = 0;             // Nats of marginal likelihood the candidate must earn to be kept.
};

// With B held fixed, the classifier is a linear regression on t^ = Phi mu + B^-1 (t - y), whose
// marginal likelihood changes in closed form when one alpha does. Each step is a rank-one update.
// Borrows all its arguments. Not thread-safe.
class SequentialSearch {
 public:
  enum class Action { kNone, kAdd, kReestimate, kDelete };

  struct Step {
    Action action = Action::kNone;
    int member = 0;    // Index into members().
    double alpha = 0;  // The new precision, unless deleting.
    double gain = 0;   // Rise in log marginal likelihood, net of the candidate's cost.
  };

  // Searches over the columns of `start` and those in `shortlist`, which must not repeat them.
  // `terms` are evaluated at `start.mean`. The bias keeps its alpha and is never deleted.
  SequentialSearch(const DesignMatrix& design, const LikelihoodTerms& terms,
                   std::span<const CandidatePrior> priors, const Posterior& start,
                   std::span<const int> shortlist, std::span<const float> self_gram, int max_size);

  Step BestStep() const;
  void Apply(const Step& step);
  Posterior posterior() const;

  const std::vector<int>& members() const { return members_; }
  double sparsity(int member) const { return s_[member]; }  // S = phi' C^-1 phi
  double quality(int member) const { return q_[member]; }   // Q = phi' C^-1 t^

 private:
  void Add(int member, double alpha);
  void Downdate(int slot, double kappa);
  void RemoveSlot(int slot);

  const DesignMatrix& design_;
  const LikelihoodTerms& terms_;
  std::span<const CandidatePrior> priors_;
  std::vector<int> members_;  // Design matrix columns under consideration.
  std::vector<int> slot_of_;  // Per member: its place in the model, or -1.
  std::vector<int> member_in_;
  int size_ = 0;  // Slots in use. The arrays below are allocated for the most there can be.
  Eigen::VectorXd alpha_, mean_;
  Eigen::MatrixXd covariance_;
  Eigen::MatrixXd gram_;  // Phi_members' B Phi_model
  Eigen::VectorXd s_, q_;
  Eigen::VectorXd per_slot_, per_member_;  // Scratch.
};

}  // namespace rvsm

#endif  // RVSM_CORE_RVM_SEQUENTIAL_SEARCH_H_
