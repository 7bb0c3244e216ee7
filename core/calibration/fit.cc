// docs/calibration.md gives the method.
#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <map>

#include "core/calibration/calibrated.h"
#include "core/query/scorer.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

constexpr size_t kLeastFitPoints = 1000, kMostFitValues = 4'000'000, kFolds = 4;
constexpr double kLeastAccuracy = 0.25;
// A row of the matrix counts for half once its class has been seen in so many tiles. Errors come
// in whole objects, so the number of points says little.
constexpr double kEvenTiles = 5, kPointsOfATile = 10;
constexpr double kLeastGain = 0.005, kMostLossInAFold = 0.0025;
constexpr uint64_t kLeastClassPoints = 50;

struct Known {
  Eigen::Vector2d place;
  uint8_t truth;
  std::vector<float> probabilities;

  size_t guess() const { return std::ranges::max_element(probabilities) - probabilities.begin(); }
};

// In order along the longer side of their region, so that a run of them is a place of its own.
absl::StatusOr<std::vector<Known>> KnownPlaces(const CalibrationData& data, size_t classes) {
  std::vector<size_t> usable;
  size_t labelled = 0;
  for (size_t i = 0; i < data.truth.size(); ++i) {
    if (data.truth[i] >= classes || !Eigen::Vector3d(&data.xyz[3 * i]).allFinite()) continue;
    ++labelled;
    const auto row = data.probabilities.subspan(i * classes, classes);
    if (!std::ranges::all_of(row, [](float one) { return one >= 0 && one <= 1.001F; }))
      return Invalid("place ", i, " has probabilities that are not from 0 to 1");
    if (std::ranges::max(row) > 0) usable.push_back(i);
  }
  if (usable.size() < std::max(kLeastFitPoints, labelled / 2)) {
    return Invalid(labelled, " points have a true class, and the map has a model for ",
                   usable.size(), " of them; it needs ", kLeastFitPoints,
                   " and at least half, so ingest these scans with the network's labels first");
  }
  std::vector<Known> known;
  Eigen::AlignedBox2d region;
  for (size_t n = 0, count = std::min(usable.size(), kMostFitValues / classes); n < count; ++n) {
    const size_t i = usable[n * usable.size() / count];
    const auto row = data.probabilities.subspan(i * classes, classes);
    known.push_back({Eigen::Vector2d(&data.xyz[3 * i]), data.truth[i], {row.begin(), row.end()}});
    region.extend(known.back().place);
  }
  const int axis = region.sizes().x() >= region.sizes().y() ? 0 : 1;
  std::ranges::stable_sort(known, {}, [axis](const Known& one) { return one.place[axis]; });
  return known;
}

std::vector<Known> Corrected(std::span<const Known> known, const Calibration& calibration) {
  std::vector<Known> corrected(known.begin(), known.end());
  for (Known& one : corrected) Calibrate(calibration, one.probabilities);
  return corrected;
}

Score ScoreOf(std::span<const Known> known) {
  Scorer scorer(known[0].probabilities.size());
  for (const Known& one : known) scorer.Add(one.truth, one.probabilities);
  return scorer.Result(kLeastClassPoints);
}

// From all but those from `skip` up to `resume`.
std::vector<float> FitConfusion(std::span<const Known> known, size_t skip, size_t resume,
                                double tile_size_m) {
  const size_t side = known[0].probabilities.size();
  std::vector<double> counts(side * side), totals(side), tiles(side);
  std::map<std::tuple<double, double, size_t>, double> points_in_tile;
  for (const std::span<const Known> some : {known.first(skip), known.subspan(resume)}) {
    for (const Known& one : some) {
      const Eigen::Array2d tile = (one.place.array() / tile_size_m).floor();
      ++points_in_tile[{tile.x(), tile.y(), one.guess()}];
      for (size_t said = 0; said < side; ++said)
        counts[said * side + one.truth] += one.probabilities[said],
            totals[said] += one.probabilities[said];
    }
  }
  for (const auto& [key, points] : points_in_tile)
    tiles[std::get<2>(key)] += std::min(1.0, points / kPointsOfATile);
  std::vector<float> confusion(side * side);
  for (size_t said = 0; said < side; ++said) {
    const double trust = tiles[said] / (tiles[said] + kEvenTiles);
    for (size_t k = 0; trust > 0 && k < side; ++k)
      confusion[said * side + k] =
          static_cast<float>(trust * counts[said * side + k] / totals[said]);
    confusion[said * side + said] += static_cast<float>(1 - trust);
  }
  return confusion;
}

// If a matrix helps in places that it was not fitted on, it keeps one and returns those answers.
std::vector<Known> TryConfusion(const std::vector<Known>& known, double tile_size_m,
                                CalibrationFit& fit) {
  if (known[0].probabilities.size() > kMaxConfusedClasses) return known;
  std::vector<Known> held_out;
  double worst = 0;
  for (size_t fold = 0; fold < kFolds; ++fold) {
    const size_t first = fold * known.size() / kFolds, end = (fold + 1) * known.size() / kFolds;
    const auto own = std::span(known).subspan(first, end - first);
    std::vector<Known> corrected = Corrected(own, {FitConfusion(known, first, end, tile_size_m)});
    worst = std::min(worst, ScoreOf(corrected).mean.iou - ScoreOf(own).mean.iou);
    std::ranges::move(corrected, std::back_inserter(held_out));
  }
  fit.miou_gain = ScoreOf(held_out).mean.iou - ScoreOf(known).mean.iou;
  if (fit.miou_gain < kLeastGain || worst < -kMostLossInAFold) return known;
  fit.calibration.confusion = FitConfusion(known, 0, 0, tile_size_m);
  return held_out;
}

// Minimises the log loss of saying, with the confidence, that the best class is right.
void FitConfidence(std::span<const Known> known, Calibration& calibration) {
  struct Bin {
    double confidence = 0, right = 0, wrong = 0;
  };
  const auto classes = static_cast<double>(known[0].probabilities.size());
  double least = INFINITY;
  std::vector<float> row;
  for (int step = -8; step <= 40; ++step) {
    const Calibration tried{.temperature = std::exp2(static_cast<float>(step) / 16)};
    std::array<Bin, 256> bins;
    for (const Known& one : known) {
      const uint8_t best = Calibrate(tried, row = one.probabilities);
      Bin& bin = bins[static_cast<size_t>(255 * std::sqrt(std::max(0.0F, 1 - row[best])))];
      bin.confidence += row[best], ++(best == one.truth ? bin.right : bin.wrong);
    }
    for (int part = 0; part <= 120; ++part) {
      const double doubt = part / 200.0;
      double loss = 0;
      for (const Bin& bin : bins) {
        const double mean = bin.confidence / std::max(1.0, bin.right + bin.wrong);
        const double chance = std::clamp((1 - doubt) * mean + doubt / classes, 1e-6, 1 - 1e-6);
        loss -= bin.right * std::log(chance) + bin.wrong * std::log1p(-chance);
      }
      if (loss < least)
        least = loss, calibration.temperature = tried.temperature,
        calibration.doubt = static_cast<float>(doubt);
    }
  }
}

}  // namespace

absl::StatusOr<CalibrationFit> FitCalibration(const CalibrationData& data) {
  if (data.truth.empty()) return Invalid("no point has a true class of the map");
  const size_t classes = data.probabilities.size() / data.truth.size();
  if (data.xyz.size() != 3 * data.truth.size() || classes == 0 || classes > kMaxClasses ||
      classes * data.truth.size() != data.probabilities.size() || !(data.tile_size_m > 0)) {
    return Invalid(
        data.truth.size(),
        " true classes need three coordinates and a row of probabilities each, and a tile size");
  }
  RVSM_ASSIGN_OR_RETURN(const std::vector<Known> known, KnownPlaces(data, classes));
  const Score before = ScoreOf(known);
  if (before.accuracy < kLeastAccuracy) {
    return Invalid("the map agrees with only ", std::lround(100 * before.accuracy),
                   "% of the true labels; check their poses and their class table");
  }
  CalibrationFit fit{.points = known.size(),
                     .accuracy = before.accuracy,
                     .error_before = before.calibration_error};
  FitConfidence(TryConfusion(known, data.tile_size_m, fit), fit.calibration);
  fit.error_after = ScoreOf(Corrected(known, fit.calibration)).calibration_error;
  return fit;
}

}  // namespace rvsm
