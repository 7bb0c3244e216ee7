// A correction that makes a map's class probabilities mean what they say. docs/calibration.md shows
// it in use.
#ifndef RVSM_CALIBRATION_H_
#define RVSM_CALIBRATION_H_

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"

namespace rvsm {

// The three steps are taken in this order. Only the first can change a best class.
struct Calibration {
  // Empty, or a square matrix over the first classes, row by row: what is there when the map says
  // the row's class. Each row sums to 1.
  std::vector<float> confusion;
  float temperature = 1;  // Probabilities are raised to the power 1 / this, from 0.1 to 10.
  float doubt = 0;        // This share, up to 0.9, is then spread evenly over all classes.

  bool operator==(const Calibration&) const = default;
};

// Places whose true class is known, with the map's uncalibrated answers for them.
struct CalibrationData {
  std::span<const double> xyz;           // Three for each place, in the map frame.
  std::span<const uint8_t> truth;        // Class indices. Places with kNoClass are passed over.
  std::span<const float> probabilities;  // From a query with Fields::uncalibrated.
  double tile_size_m = 4;                // The map's.
};

// The figures are fractions, for the places that it was fitted on.
struct CalibrationFit {
  Calibration calibration;
  uint64_t points = 0;
  double accuracy = 0;
  double error_before = 0, error_after = 0;  // The expected gap between confidence and accuracy.
  double miou_gain =
      0;  // Of a confusion matrix, by cross-validation. It is kept only if that is clear.
};

absl::StatusOr<CalibrationFit> FitCalibration(const CalibrationData& data);

}  // namespace rvsm

#endif  // RVSM_CALIBRATION_H_
