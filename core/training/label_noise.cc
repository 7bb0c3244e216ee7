#include "core/training/label_noise.h"

#include <algorithm>

namespace rvsm {
namespace {

// The priors, and their strengths in about the number of two-point cells that outweigh them.
constexpr float kPriorDisagreement = 0.013F;
constexpr float kTilePriorStrength = 13;
constexpr float kClassPriorStrength = 9;
// The disagreement at which suspicion is a half.
constexpr float kSuspectDisagreement = 0.1F;

}  // namespace

float LabelNoise::suspicion() const {
  const float ratio = disagreement / kSuspectDisagreement;
  return ratio * ratio / (1 + ratio * ratio);
}

LabelNoise EstimateLabelNoise(std::span<const Vote> votes) {
  std::array<float, 256> agreeing{}, trials{};
  float all_agreeing = 0, all_trials = 0;
  ForEachCell(votes, [&](std::span<const Vote> cell, float points) {
    if (points <= 1) return;
    const float weight = (points - 1) * (1 - 1 / points);
    for (const Vote& vote : cell) {
      const float drawn = weight * vote.points / points;
      const float matched = drawn * std::max(0.0F, vote.points - 1) / (points - 1);
      trials[vote.class_index] += drawn, all_trials += drawn;
      agreeing[vote.class_index] += matched, all_agreeing += matched;
    }
  });
  LabelNoise noise;
  noise.disagreement =
      (std::max(0.0F, all_trials - all_agreeing) + kPriorDisagreement * kTilePriorStrength) /
      (all_trials + kTilePriorStrength);
  for (size_t k = 0; k < trials.size(); ++k) {
    noise.agreement[k] = (agreeing[k] + kClassPriorStrength * (1 - noise.disagreement)) /
                         (trials[k] + kClassPriorStrength);
  }
  return noise;
}

}  // namespace rvsm
