// The words that users see for classes and states.
#ifndef RVSM_CORE_SPEC_NAMES_H_
#define RVSM_CORE_SPEC_NAMES_H_

#include <string>

#include "rvsm/answers.h"
#include "rvsm/map_spec.h"

namespace rvsm {

// Empty for kNoClass.
inline std::string ClassName(const MapSpec& spec, uint8_t index) {
  return index < spec.classes.size() ? spec.classes[index].name : "";
}

inline const char* StateName(Occupancy state) {
  if (state == Occupancy::kUnknown) return "unknown";
  return state == Occupancy::kFree ? "free" : "occupied";
}

}  // namespace rvsm

#endif  // RVSM_CORE_SPEC_NAMES_H_
