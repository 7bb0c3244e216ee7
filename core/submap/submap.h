// A submap ready to answer queries.
#ifndef RVSM_CORE_SUBMAP_SUBMAP_H_
#define RVSM_CORE_SUBMAP_SUBMAP_H_

#include <string>
#include <vector>

#include <memory>
#include "absl/status/statusor.h"
#include "core/submap/submap_model.h"

namespace rvsm {

// Immutable, so thread-safe.
class Submap {
 public:
  // A relevance vector with 1 - d^2 multiplied out, as constant + x * p.x + y * p.y + z * p.z plus
  // a part that is quadratic in p and depends only on the shape.
  struct Term {
    float constant, x, y, z;
    float weight;  // To base 2, like the bias below.
    uint32_t shape;
  };

  struct ClassTerms {
    uint16_t class_index;
    uint16_t term_count;  // Its terms follow those of the class before it.
    float bias;
  };

  explicit Submap(SubmapModel model, std::string encoded = {});
  // Accepts any bytes. None decode to null, which stands for a tile without a submap.
  static absl::StatusOr<std::shared_ptr<const Submap>> Decode(std::string_view bytes,
                                                              size_t class_count);

  const SubmapModel& model() const { return model_; }
  const std::string& encoded() const { return encoded_; }
  const std::vector<ClassTerms>& classes() const { return classes_; }
  const std::vector<Term>& terms() const { return terms_; }  // One a relevance vector.
  const std::array<uint64_t, 4>& class_bits() const { return class_bits_; }  // By class index.
  // For each shape, the factors of x^2 + y^2 and of z^2 in 1 - d^2.
  const auto& falloffs() const { return falloffs_; }
  size_t MemoryBytes() const;

 private:
  std::vector<ClassTerms> classes_;
  std::vector<Term> terms_;
  std::array<uint64_t, 4> class_bits_{};
  std::array<std::array<float, 2>, kKernelShapes.size()> falloffs_{};
  SubmapModel model_;
  std::string encoded_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_SUBMAP_SUBMAP_H_
