#include "core/training/candidates.h"

#include <algorithm>
#include <cmath>

namespace rvsm {
namespace {

constexpr float kBiasAlpha = 0.5F;
// The hyperprior of a kernel of kTypicalReach. Label errors come in small clumps, so smaller
// kernels get a smaller weight and must explain more to be kept.
constexpr float kTypicalReach = 0.4F;
constexpr float kLeastAlpha = 0.8F, kAlphaPower = 1.1F;
constexpr float kCost = 0.26F, kCostPower = 0.45F;
constexpr float kTrustedCostShare = 0.15F;  // What is left of the cost where no label is suspect.
constexpr float kWellSeenWeight = 300, kWeightPower = 0.7F;

// The cost also grows with the tile's total weight, as in the Bayesian information criterion. That
// keeps the well-seen tiles, where most queries fall, quick to evaluate.
CandidatePrior PriorOf(const KernelShape& shape, const Observations& observations) {
  const float smallness = kTypicalReach / std::cbrt(shape.width * shape.width * shape.height);
  return {kLeastAlpha * std::pow(smallness, kAlphaPower),
          kCost * std::lerp(kTrustedCostShare, 1.0F, observations.suspicion) *
              std::pow(smallness, kCostPower) *
              std::pow(std::max(1.0F, observations.total / kWellSeenWeight), kWeightPower)};
}

struct Centroid {
  float x = 0, y = 0, z = 0, weight = 0;
};

std::vector<Centroid> GridCentroids(const Observations& observations, const KernelShape& shape) {
  const float spacing = shape.width < 0.3F ? 0.6F : 0.5F;  // Narrow kernels are the numerous ones.
  const float per_width = 1 / (spacing * shape.width), per_height = 1 / (spacing * shape.height);
  // Observations lie within 0.25 of the tile. The grid starts a whole tile before it.
  const int skip = static_cast<int>(0.7F * per_width), skip_z = static_cast<int>(0.7F * per_height);
  const int side = static_cast<int>(2.3F * per_width) + 1 - skip;
  const int layers = static_cast<int>(2.3F * per_height) + 1 - skip_z;
  std::vector<int16_t> slots(static_cast<size_t>(side) * side * layers, -1);
  std::vector<Centroid> centroids;
  for (size_t i = 0; i < observations.points.size(); ++i) {
    const LocalPoint& p = observations.points[i];
    const int x = static_cast<int>((p.x + 1) * per_width) - skip;
    const int y = static_cast<int>((p.y + 1) * per_width) - skip;
    const int z = static_cast<int>((p.z + 1) * per_height) - skip_z;
    int16_t& slot = slots[(z * side + y) * side + x];
    if (slot < 0) {
      slot = static_cast<int16_t>(centroids.size());
      centroids.emplace_back();
    }
    const float w = observations.weight[i];
    Centroid& sum = centroids[slot];
    sum = {sum.x + w * p.x, sum.y + w * p.y, sum.z + w * p.z, sum.weight + w};
  }
  return centroids;
}

}  // namespace

Candidates ProposeCandidates(const Observations& observations) {
  Candidates out{{Anchor{}}, {Basis{}}, {{kBiasAlpha, 0}}};
  for (size_t shape = 0; shape < kKernelShapes.size(); ++shape) {
    const CandidatePrior prior = PriorOf(kKernelShapes[shape], observations);
    for (const Centroid& sum : GridCentroids(observations, kKernelShapes[shape])) {
      // Snapping to the lattice before training means that storing the place loses nothing.
      const auto snap = [scale = Anchor::kStepsPerTile / sum.weight](float weighted) {
        return static_cast<uint8_t>(weighted * scale + 0.5F * (Anchor::kStepsPerTile + 1));
      };
      const Anchor anchor{{snap(sum.x), snap(sum.y), snap(sum.z)}, static_cast<uint8_t>(shape)};
      out.anchors.push_back(anchor);
      out.bases.push_back(anchor.basis(kKernelShapes));
      out.priors.push_back(prior);
    }
  }
  return out;
}

}  // namespace rvsm
