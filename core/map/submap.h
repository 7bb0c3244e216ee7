// A submap ready to answer queries.
#ifndef RVSM_CORE_MAP_SUBMAP_H_
#define RVSM_CORE_MAP_SUBMAP_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/map/submap_model.h"

namespace rvsm {

// Immutable, so thread-safe.
class Submap {
 public:
  // A relevance vector with 1 - d^2 multiplied out, so that it costs five multiply-adds:
  // constant + x * p.x + y * p.y + z * p.z + flat * (p.x^2 + p.y^2) + tall * p.z^2.
  struct Term {
    float constant, x, y, z, flat, tall;
    float weight;  // To base 2, like the bias below.
  };

  struct ClassTerms {
    uint32_t class_index;
    uint32_t end;  // Of its terms, which start where the previous class's end.
    float bias;
  };

  explicit Submap(SubmapModel model, std::string encoded = {});
  static absl::StatusOr<Submap> Decode(std::string_view bytes, size_t class_count);

  const SubmapModel& model() const { return model_; }
  const std::string& encoded() const { return encoded_; }
  const std::vector<ClassTerms>& classes() const { return classes_; }
  const std::vector<Term>& terms() const { return terms_; }  // One a relevance vector.
  size_t MemoryBytes() const;

 private:
  std::vector<ClassTerms> classes_;
  std::vector<Term> terms_;
  SubmapModel model_;
  std::string encoded_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_MAP_SUBMAP_H_
