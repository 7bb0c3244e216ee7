#include "core/submap/submap.h"

#include <numbers>

#include "core/status_macros.h"
#include "core/submap/submap_codec.h"

namespace rvsm {
namespace {

constexpr float kToBase2 = std::numbers::log2e_v<float>;

Submap::Term Expand(const Anchor& anchor, const KernelShapes& shapes, float weight) {
  const Basis basis = anchor.basis(shapes);
  const auto [x, y, z] = basis.center;
  const float flat = basis.inverse_width * basis.inverse_width;
  const float tall = basis.inverse_height * basis.inverse_height;
  return {1 - flat * (x * x + y * y) - tall * z * z,
          2 * flat * x,
          2 * flat * y,
          2 * tall * z,
          kToBase2 * weight,
          anchor.shape};
}

}  // namespace

Submap::Submap(SubmapModel model, std::string encoded)
    : model_(std::move(model)), encoded_(std::move(encoded)) {
  for (size_t i = 0; i < falloffs_.size(); ++i) {
    const auto [width, height] = model_.shapes[i];
    falloffs_[i] = {-1 / (width * width), -1 / (height * height)};
  }
  for (const ClassModel& one : model_.classes) {
    for (size_t i = 0; i < one.vectors.size(); ++i)
      terms_.push_back(Expand(one.vectors[i], model_.shapes, one.weights[i + 1]));
    classes_.push_back(
        {one.class_index, static_cast<uint16_t>(one.vectors.size()), kToBase2 * one.weights[0]});
    class_bits_[one.class_index / 64] |= uint64_t{1} << (one.class_index % 64);
  }
}

absl::StatusOr<std::shared_ptr<const Submap>> Submap::Decode(std::string_view bytes,
                                                             size_t class_count) {
  if (bytes.empty()) return nullptr;
  RVSM_ASSIGN_OR_RETURN(SubmapModel model, DecodeSubmap(bytes, class_count));
  return std::make_shared<const Submap>(std::move(model), std::string(bytes));
}

size_t Submap::MemoryBytes() const {
  size_t bytes = sizeof(Submap) + encoded_.size() + terms_.capacity() * sizeof(Term);
  // From what a query reads anyway, since each asks this of all its tiles.
  for (const ClassTerms& one : classes_) {
    const size_t weights = one.term_count + 1;
    bytes += 2 * sizeof(ClassModel) + sizeof(float) * (2 * weights + weights * (weights + 1) / 2);
  }
  return bytes;
}

}  // namespace rvsm
