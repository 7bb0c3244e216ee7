#include "core/query/scorer.h"

#include <algorithm>
#include <cmath>

namespace rvsm {
namespace {

constexpr int kOddsBins = 1 << 14;

size_t OddsBin(double probability) {
  const double p = std::clamp(probability, 1e-9, 1 - 1e-9);
  return static_cast<size_t>((std::log(p / (1 - p)) + 21) * (kOddsBins / 42.0));
}

double Ratio(auto part, auto whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

// The chance that a positive outscores a negative, with ties counted half.
double AreaUnderCurve(const std::vector<std::array<uint64_t, 2>>& bins) {
  double negatives = 0, positives = 0, wins = 0;
  for (const auto [negative, positive] : bins) {
    wins += static_cast<double>(positive) * (negatives + static_cast<double>(negative) / 2);
    negatives += static_cast<double>(negative);
    positives += static_cast<double>(positive);
  }
  return Ratio(wins, negatives * positives);
}

}  // namespace

Scorer::Scorer(size_t class_count) : classes_(class_count) {
  for (Tally& tally : classes_)
    tally.by_log_odds.resize(kOddsBins), tally.taken_for.resize(class_count);
}

void Scorer::Add(size_t true_class, std::span<const float> probabilities) {
  ++classes_[true_class].points;
  classes_[true_class].probability += probabilities[true_class];
  for (size_t k = 0; k < classes_.size(); ++k) {
    ++classes_[k].by_log_odds[OddsBin(probabilities[k])][k == true_class ? 1 : 0];
  }
  const size_t guess = std::ranges::max_element(probabilities) - probabilities.begin();
  const double confidence = probabilities[guess];
  if (confidence == 0) return;
  const int right = guess == true_class ? 1 : 0;
  ++classes_[guess].guesses;
  classes_[guess].hits += right;
  ++classes_[true_class].taken_for[guess];
  ConfidenceBin& bin = sums_[std::min(static_cast<int>(confidence * 15), 14)];
  ++bin.points, bin.confidence += confidence, bin.accuracy += right;
}

Score Scorer::Result(uint64_t least_points) const {
  Score score;
  uint64_t known = 0, hits = 0, counted = 0;
  for (const Tally& tally : classes_) {
    const ClassScore& one = score.classes.emplace_back(
        ClassScore{tally.points, Ratio(tally.hits, tally.points + tally.guesses - tally.hits),
                   Ratio(tally.hits, tally.points), AreaUnderCurve(tally.by_log_odds),
                   Ratio(tally.probability, tally.points), tally.taken_for});
    score.mean.points += tally.points, known += tally.guesses, hits += tally.hits;
    if (tally.points < std::max<uint64_t>(least_points, 1)) continue;
    ++counted;
    for (const auto field :
         {&ClassScore::iou, &ClassScore::recall, &ClassScore::auc, &ClassScore::sensitivity}) {
      score.mean.*field += Ratio(one.*field - score.mean.*field, counted);
    }
  }
  for (size_t i = 0; i < sums_.size(); ++i) {
    const auto [points, confidence, right] = sums_[i];
    score.reliability[i] = {points, Ratio(confidence, points), Ratio(right, points)};
    score.calibration_error += Ratio(std::abs(confidence - right), known);
  }
  score.accuracy = Ratio(hits, score.mean.points);
  score.known = Ratio(known, score.mean.points);
  return score;
}

}  // namespace rvsm
