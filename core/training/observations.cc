#include "core/training/observations.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "core/submap/submap_model.h"
#include "core/training/label_noise.h"
#include "core/training/shape_fit.h"

namespace rvsm {
namespace {

// A segmenter's errors are correlated, so a cell of n points counts as only kStrength *
// n^kPointsPower independent trials, and as fewer still in a tile whose labels are noisy or thinly
// spread.
constexpr float kStrength = 1.3F;
constexpr float kPointsPower = 0.45F;
constexpr float kNoisePower = 0.4F;
constexpr float kDensityPower = 0.16F;
constexpr float kAgreementPower = 0.9F;
// A class may have a shape that it has nowhere else in the tile, so no vote loses all its weight.
constexpr float kLeastShapeFit = 0.02F;
constexpr float kShapePower = 1.3F;
// Only a clear misfit counts. Errors that are strewn over a thing have its shape as much as its own
// label has, and often a purer one.
constexpr float kGoodShapeFit = 1.0F / 3;
// A class gets a classifier if it has this much weight, and this share of the tile's.
constexpr float kLeastClassWeight = 0.16F, kLeastClassShare = 0.001F;
// Cells of one voxel that give this share of their weight to the same class make a single row.
constexpr float kMergeShare = 0.8F;

std::vector<float> VoteWeights(std::span<const Vote> votes, const LabelNoise& noise) {
  float cells = 0;
  ForEachCell(votes, [&cells](std::span<const Vote>, float) { ++cells; });
  const float strength = kStrength * std::pow((noise.disagreement + 0.01F) / 0.06F, -kNoisePower) *
                         std::pow(cells / 100 + 0.1F, kDensityPower);
  std::array<float, 256> trust{};
  std::vector<float> weights;
  weights.reserve(votes.size());
  ForEachCell(votes, [&](std::span<const Vote> cell, float points) {
    const float per_point =
        points <= 1 ? strength
                    : strength * std::pow(std::min(points, kMostCellPoints), kPointsPower) / points;
    for (const Vote& vote : cell) {
      float& class_trust = trust[vote.class_index];
      if (class_trust == 0) {
        class_trust = std::pow(noise.agreement[vote.class_index], kAgreementPower) + 1e-4F;
      }
      weights.push_back(per_point * vote.points * class_trust);
    }
  });
  return weights;
}

void DiscountMisfits(const Votes& votes, float suspicion, std::span<float> weights) {
  const auto differ = [](const Vote& a, const Vote& b) { return a.class_index != b.class_index; };
  if (std::ranges::adjacent_find(votes.list, differ) == votes.list.end()) return;
  const std::vector<float> fits = ShapeFits(votes);
  for (size_t i = 0; i < weights.size(); ++i)
    weights[i] *=
        std::pow(std::min(1.0F, fits[i] / kGoodShapeFit) + kLeastShapeFit, kShapePower * suspicion);
}

void ChooseClasses(std::span<const Vote> votes, std::span<const float> weights, Observations& out) {
  std::array<float, 256> totals{};
  for (size_t i = 0; i < votes.size(); ++i) {
    totals[votes[i].class_index] += weights[i];
    out.total += weights[i];
  }
  const float least = std::min({std::max(kLeastClassWeight, kLeastClassShare * out.total),
                                0.1F * out.total, *std::max_element(totals.begin(), totals.end())});
  for (size_t k = 0; k < totals.size(); ++k) {
    if (totals[k] >= least) out.classes.push_back({static_cast<uint8_t>(k), totals[k], {}});
  }
  while (out.classes.size() > kMaxSubmapClasses) {
    out.classes.erase(std::ranges::min_element(out.classes, {}, &Observations::Class::total));
  }
}

// Whether every cell among the votes gives most of its weight to the same class.
bool Unanimous(std::span<const Vote> votes, const float* weights) {
  const uint8_t leader =
      votes[std::max_element(weights, weights + votes.size()) - weights].class_index;
  bool unanimous = true;
  ForEachCell(votes, [&](std::span<const Vote> cell, float /*points*/) {
    float margin = 0;
    for (const Vote& vote : cell)
      margin += *weights++ * ((vote.class_index == leader ? 1.0F : 0.0F) - kMergeShare);
    unanimous &= margin >= 0;
  });
  return unanimous;
}

}  // namespace

Observations WeighVotes(const Votes& gathered) {
  const std::span<const Vote> votes = gathered.list;
  const LabelNoise noise = EstimateLabelNoise(votes);
  Observations out{.suspicion = noise.suspicion()};
  std::vector<float> weights = VoteWeights(votes, noise);
  DiscountMisfits(gathered, out.suspicion, weights);
  ChooseClasses(votes, weights, out);
  std::array<float*, 256> class_weight{};
  for (Observations::Class& entry : out.classes) {
    entry.weight.resize(votes.size());
    class_weight[entry.index] = entry.weight.data();
  }

  const float* weight = weights.data();
  const auto add_row = [&](std::span<const Vote> row, float /*points*/) {
    LocalPoint sum;
    float total = 0;
    for (const Vote& vote : row) {
      const float w = *weight++;
      total += w;
      sum = {sum.x + w * vote.centroid.x, sum.y + w * vote.centroid.y, sum.z + w * vote.centroid.z};
      if (float* column = class_weight[vote.class_index]) column[out.points.size()] += w;
    }
    out.points.push_back({sum.x / total, sum.y / total, sum.z / total});
    out.weight.push_back(total);
  };
  for (size_t begin = 0, end = 0; begin < votes.size(); begin = end) {
    while (end < votes.size() && votes[end].cell >> 3 == votes[begin].cell >> 3) ++end;
    const std::span<const Vote> voxel = votes.subspan(begin, end - begin);
    if (Unanimous(voxel, weight)) {
      add_row(voxel, 0);
    } else {
      ForEachCell(voxel, add_row);
    }
  }
  for (Observations::Class& entry : out.classes) entry.weight.resize(out.points.size());
  return out;
}

}  // namespace rvsm
