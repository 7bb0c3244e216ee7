// Scores class probabilities against the truth.
#ifndef RVSM_CORE_QUERY_SCORER_H_
#define RVSM_CORE_QUERY_SCORER_H_

#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace rvsm {

// Fractions from 0 to 1.
struct ClassScore {
  uint64_t points = 0;
  double iou = 0, recall = 0, auc = 0;
  // The paper's: recall averaged over all thresholds from 0 to 1, which is the mean probability
  // given to the class at its own points.
  double sensitivity = 0;
  std::vector<uint64_t> taken_for;  // How many of its points the map gives to each class.
};

// The known points whose confidence is in one of 15 equal ranges.
struct ConfidenceBin {
  uint64_t points = 0;
  double confidence = 0, accuracy = 0;
};

struct Score {
  std::vector<ClassScore> classes;
  ClassScore
      mean;  // Over the classes with enough points; its `points` counts all that were scored.
  double accuracy = 0;
  double calibration_error = 0;  // Expected, in 15 bins of confidence, over the known points.
  double known = 0;
  std::array<ConfidenceBin, 15> reliability;
};

// Uses constant memory. Not thread-safe.
class Scorer {
 public:
  explicit Scorer(size_t class_count);

  // A row of zeros is "unknown", and counts as wrong.
  void Add(size_t true_class, std::span<const float> probabilities);
  Score Result(uint64_t least_points = 500) const;

 private:
  struct Tally {
    uint64_t points = 0, guesses = 0, hits = 0;
    double probability = 0;
    std::vector<uint64_t> taken_for;
    std::vector<std::array<uint64_t, 2>> by_log_odds;  // Points of other classes, and of this one.
  };

  std::vector<Tally> classes_;
  decltype(Score::reliability) sums_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_QUERY_SCORER_H_
