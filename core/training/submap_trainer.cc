#include "core/training/submap_trainer.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "core/rvm/multinomial.h"
#include "core/status_macros.h"
#include "core/submap/submap_codec.h"
#include "core/training/candidates.h"
#include "core/training/observations.h"
#include "core/training/votes.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr ClassifierOptions kOptions{.max_rounds = 3};
static_assert(kOptions.max_vectors <= kMaxClassVectors);

// Calibration, folded into the weights. The priors hold the logits back, so they are scaled up.
constexpr double kSharpness = 1.15;
// False classes are mostly the rare ones of a tile, so their votes count for less if it is noisy.
constexpr float kRarityDoubt = 0.12F;

Support SupportOf(const Observations& observations) {
  const auto block = [](float coordinate) {
    return std::clamp(static_cast<int>((coordinate - Support::kOrigin) / Support::kBlockSize), 0,
                      Support::kSide - 1);
  };
  Support support;
  for (const LocalPoint& p : observations.points) {
    support.blocks.set((block(p.z) * Support::kSide + block(p.y)) * Support::kSide + block(p.x));
  }
  return support;
}

// A class that has the tile to itself needs only its bias.
ClassModel OnlyClass(const Observations& observations) {
  const Observations::Class& only = observations.classes.front();
  const double positive = only.total + 0.5;
  const double negative = std::max(0.0F, observations.total - only.total) + 0.5;
  return {only.index,
          {},
          {static_cast<float>(kSharpness * std::log(positive / negative))},
          {static_cast<float>(kSharpness * std::sqrt(1 / positive + 1 / negative))}};
}

MultinomialData CountsOf(const Observations& observations, int padded_rows) {
  MultinomialData data{Eigen::ArrayXXf::Zero(padded_rows, std::ssize(observations.classes)),
                       kUnseenOdds};
  for (int k = 0; k < data.counts.cols(); ++k) {
    const Observations::Class& one = observations.classes[k];
    const float belief =
        std::pow(one.total / observations.total + 0.01F, kRarityDoubt * observations.suspicion);
    for (int i = 0; i < std::ssize(one.weight); ++i) data.counts(i, k) = belief * one.weight[i];
  }
  return data;
}

ClassModel Calibrated(const Posterior& posterior, const Candidates& candidates, uint8_t index) {
  ClassModel model;
  model.class_index = index;
  const Eigen::LLT<Eigen::MatrixXd> factor(posterior.covariance);
  for (int i = 0; i < posterior.mean.size(); ++i) {
    if (i > 0) model.vectors.push_back(candidates.anchors[posterior.columns[i]]);
    model.weights.push_back(static_cast<float>(kSharpness * posterior.mean[i]));
    for (int j = 0; j <= i; ++j) {
      const double uncorrelated = i == j ? std::sqrt(std::abs(posterior.covariance(i, i))) : 0;
      const double entry =
          factor.info() == Eigen::Success ? factor.matrixLLT()(i, j) : uncorrelated;
      model.covariance_root.push_back(static_cast<float>(kSharpness * entry));
    }
  }
  return model;
}

}  // namespace

std::optional<SubmapModel> SubmapTrainer::Train(const Neighborhood& neighborhood) {
  const Votes votes = GatherVotes(neighborhood);
  if (votes.list.empty()) return std::nullopt;
  const Observations observations = WeighVotes(votes);
  SubmapModel model{votes.newest_time_ns, SupportOf(observations), {}};
  if (observations.classes.size() == 1) {
    model.classes.push_back(OnlyClass(observations));
    return model;
  }

  const Candidates candidates = ProposeCandidates(observations);
  design_.Reset(observations.points, candidates.bases);
  const std::vector<Posterior> posteriors = TrainMultinomial(
      design_, CountsOf(observations, design_.padded_rows()), candidates.priors, kOptions);
  for (size_t k = 0; k < posteriors.size(); ++k)
    model.classes.push_back(Calibrated(posteriors[k], candidates, observations.classes[k].index));
  return model;
}

absl::StatusOr<std::shared_ptr<const Submap>> SubmapTrainer::TrainTile(
    const TileKey& tile, const TileSource<TileEvidence>& evidence) {
  RVSM_ASSIGN_OR_RETURN(const Neighborhood neighborhood, NeighborhoodOf(tile, evidence));
  const std::optional<SubmapModel> model = Train(neighborhood);
  return Submap::Decode(model ? EncodeSubmap(*model) : "", kMaxClasses);
}

absl::StatusOr<Neighborhood> NeighborhoodOf(const TileKey& tile,
                                            const TileSource<TileEvidence>& evidence) {
  Neighborhood neighborhood;
  for (int i = 0; i < kNeighborhoodSize; ++i) {
    RVSM_ASSIGN_OR_RETURN(const SharedEvidence found, evidence(tile + NeighborOffset(i)));
    if (found && found->has_points()) neighborhood[i] = *found;
  }
  return neighborhood;
}

}  // namespace rvsm
