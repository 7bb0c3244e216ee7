#include "core/map/submap.h"

#include <numbers>

#include "core/map/submap_codec.h"
#include "core/status_macros.h"

namespace rvsm {

Submap::Submap(SubmapModel model, std::string encoded)
    : model_(std::move(model)), encoded_(std::move(encoded)) {
  constexpr float kToBase2 = std::numbers::log2e_v<float>;
  for (const ClassModel& one : model_.classes) {
    for (size_t i = 0; i < one.vectors.size(); ++i) {
      const Basis basis = one.vectors[i].basis();
      const auto [x, y, z] = basis.center;
      const float flat = basis.inverse_width * basis.inverse_width;
      const float tall = basis.inverse_height * basis.inverse_height;
      terms_.push_back({1 - flat * (x * x + y * y) - tall * z * z, 2 * flat * x, 2 * flat * y,
                        2 * tall * z, -flat, -tall, kToBase2 * one.weights[i + 1]});
    }
    classes_.push_back(
        {one.class_index, static_cast<uint32_t>(terms_.size()), kToBase2 * one.weights[0]});
  }
}

absl::StatusOr<Submap> Submap::Decode(std::string_view bytes, size_t class_count) {
  RVSM_ASSIGN_OR_RETURN(SubmapModel model, DecodeSubmap(bytes, class_count));
  return Submap(std::move(model), std::string(bytes));
}

size_t Submap::MemoryBytes() const {
  size_t bytes = sizeof(Submap) + encoded_.size() + terms_.capacity() * sizeof(Term);
  for (const ClassModel& one : model_.classes) {
    bytes += 2 * sizeof(ClassModel) +
             sizeof(float) * (2 * one.weights.size() + one.covariance_root.size());
  }
  return bytes;
}

}  // namespace rvsm
