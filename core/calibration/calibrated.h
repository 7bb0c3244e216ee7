// Applies a map's calibration to its answers.
#ifndef RVSM_CORE_CALIBRATION_CALIBRATED_H_
#define RVSM_CORE_CALIBRATION_CALIBRATED_H_

#include <span>

#include "rvsm/calibration.h"

namespace rvsm {

inline constexpr size_t kMaxConfusedClasses = 64;

absl::Status ValidateCalibration(const Calibration& calibration, size_t class_count);

// Corrects one place's probabilities, which must not be all zeros, and returns its best class.
uint8_t Calibrate(const Calibration& calibration, std::span<float> probabilities);

}  // namespace rvsm

#endif  // RVSM_CORE_CALIBRATION_CALIBRATED_H_
