#include "core/calibration/calibrated.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/status_macros.h"

namespace rvsm {
namespace {

size_t SideOf(const std::vector<float>& square) { return std::lround(std::sqrt(square.size())); }

}  // namespace

absl::Status ValidateCalibration(const Calibration& calibration, size_t class_count) {
  if (!(calibration.temperature >= 0.1F && calibration.temperature <= 10))
    return Invalid("the temperature is ", calibration.temperature, "; it must be from 0.1 to 10");
  if (!(calibration.doubt >= 0 && calibration.doubt <= 0.9F))
    return Invalid("the doubt is ", calibration.doubt, "; it must be from 0 to 0.9");
  const size_t side = SideOf(calibration.confusion),
               most = std::min(class_count, kMaxConfusedClasses);
  if (side * side != calibration.confusion.size() || side > most)
    return Invalid("the confusion matrix has ", calibration.confusion.size(),
                   " entries; it must be square, with at most ", most, " rows");
  for (size_t k = 0; k < side; ++k) {
    const auto row = std::span(calibration.confusion).subspan(k * side, side);
    if (!(std::abs(std::reduce(row.begin(), row.end()) - 1) < 1e-3F) || std::ranges::min(row) < 0)
      return Invalid("row ", k, " of the confusion matrix must be probabilities that sum to 1");
  }
  return absl::OkStatus();
}

uint8_t Calibrate(const Calibration& calibration, std::span<float> probabilities) {
  if (const size_t side = SideOf(calibration.confusion); side > 0) {
    std::array<float, kMaxConfusedClasses> mixed{};
    for (size_t said = 0; said < side; ++said) {
      for (size_t k = 0; k < side; ++k)
        mixed[k] += probabilities[said] * calibration.confusion[said * side + k];
    }
    std::copy_n(mixed.begin(), side, probabilities.begin());
  }
  const auto best = std::ranges::max_element(probabilities) - probabilities.begin();
  const float scale = 1 / probabilities[best], power = 1 / calibration.temperature;
  // In whole vectors, so that the result does not depend on where the row lies in memory.
  Eigen::Array4f sums = Eigen::Array4f::Zero();
  for (size_t first = 0; first < probabilities.size(); first += 4) {
    const size_t count = std::min<size_t>(4, probabilities.size() - first);
    Eigen::Array4f some = Eigen::Array4f::Zero();
    std::copy_n(&probabilities[first], count, some.data());
    some = (some > 0).select((power * (scale * some).max(1e-30F).log()).max(-80).exp(), 0);
    sums += some;
    std::copy_n(some.data(), count, &probabilities[first]);
  }
  const float kept = (1 - calibration.doubt) / sums.sum(),
              spread = calibration.doubt / static_cast<float>(probabilities.size());
  for (float& probability : probabilities) probability = kept * probability + spread;
  return static_cast<uint8_t>(best);
}

}  // namespace rvsm
