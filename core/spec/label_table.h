// Turns the labels on points into class indices.
#ifndef RVSM_CORE_SPEC_LABEL_TABLE_H_
#define RVSM_CORE_SPEC_LABEL_TABLE_H_

#include <algorithm>
#include <array>
#include <cstdint>

#include "absl/container/flat_hash_map.h"
#include "rvsm/batch.h"
#include "rvsm/map_spec.h"

namespace rvsm {

// Immutable, so thread-safe.
class LabelTable {
 public:
  static constexpr uint8_t kUndeclared = 254;
  static constexpr uint8_t kIgnored = 255;

  explicit LabelTable(const MapSpec& spec) {
    small_.fill(kUndeclared);
    Set(kNoLabel, kIgnored);
    for (const uint32_t label : spec.ignored_labels) Set(label, kIgnored);
    for (size_t k = 0; k < spec.classes.size(); ++k) {
      for (const uint32_t label : spec.classes[k].labels) Set(label, static_cast<uint8_t>(k));
    }
  }

  // A class index, kIgnored or kUndeclared.
  uint8_t operator[](uint32_t label) const {
    if (label < small_.size()) return small_[label];
    const auto it = large_.find(label);
    return it == large_.end() ? kUndeclared : it->second;
  }

 private:
  void Set(uint32_t label, uint8_t index) {
    (label < small_.size() ? small_[label] : large_[label]) = index;
  }

  std::array<uint8_t, 1024> small_{};
  absl::flat_hash_map<uint32_t, uint8_t> large_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_SPEC_LABEL_TABLE_H_
