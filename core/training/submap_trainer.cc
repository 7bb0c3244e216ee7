#include "core/training/submap_trainer.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "core/rvm/classifier.h"
#include "core/status_macros.h"
#include "core/submap/submap_codec.h"
#include "core/training/candidates.h"
#include "core/training/observations.h"
#include "core/training/votes.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr ClassifierOptions kOptions;
static_assert(kOptions.max_vectors <= kMaxClassVectors);

// Calibration, folded into the weights: logits are scaled by kSharpness, and a class that is rare
// in the tile wins back part of what its rarity cost its bias.
constexpr double kSharpness = 0.85;
constexpr double kRarityCredit = 0.1;
// False classes are mostly the rare ones of a tile, so their votes count for a little less.
constexpr float kRarityDoubt = 0.14F;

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

ClassModel Calibrated(const Posterior& posterior, const Candidates& candidates, uint8_t index,
                      double share) {
  ClassModel model;
  model.class_index = index;
  const Eigen::LLT<Eigen::MatrixXd> factor(posterior.covariance);
  for (int i = 0; i < posterior.mean.size(); ++i) {
    if (i > 0) model.vectors.push_back(candidates.anchors[posterior.columns[i]]);
    const double credit = i == 0 ? -kRarityCredit * std::log(share + 0.01) : 0;
    model.weights.push_back(static_cast<float>(kSharpness * (posterior.mean[i] + credit)));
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
  const Observations observations = WeighVotes(votes.list);
  SubmapModel model{votes.newest_time_ns, SupportOf(observations), {}};
  if (observations.classes.size() == 1) {
    model.classes.push_back(OnlyClass(observations));
    return model;
  }

  const Candidates candidates = ProposeCandidates(observations);
  design_.Reset(observations.points, candidates.bases);
  BinomialData data{std::vector<float>(design_.padded_rows()),
                    std::vector<float>(design_.padded_rows())};
  for (const Observations::Class& one : observations.classes) {
    const float share = one.total / observations.total;
    const float belief = std::pow(share + 0.01F, kRarityDoubt);
    for (size_t i = 0; i < one.weight.size(); ++i) {
      const float positive = belief * one.weight[i];
      data.weight[i] = positive + std::max(0.0F, observations.weight[i] - one.weight[i]);
      data.target[i] = positive / data.weight[i];
    }
    const Posterior posterior = TrainClassifier(design_, data, candidates.priors, kOptions);
    model.classes.push_back(Calibrated(posterior, candidates, one.index, share));
  }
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
