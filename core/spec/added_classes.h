// Class tables that have grown since their map was created.
#ifndef RVSM_CORE_SPEC_ADDED_CLASSES_H_
#define RVSM_CORE_SPEC_ADDED_CLASSES_H_

#include "absl/status/statusor.h"
#include "rvsm/map_spec.h"

namespace rvsm {

// Whether the map has that many classes, or had at some time.
inline bool HasHadClassCount(const MapSpec& spec, size_t count) {
  return count <= spec.classes.size() && count + spec.added_classes >= spec.classes.size();
}

// The spec with one more class, whose labels are no longer ignored. If it has the class with the
// same labels already, it stays as it is.
absl::StatusOr<MapSpec> WithClass(MapSpec spec, const SemanticClass& added);

inline absl::Status ClassAddedMeanwhile() {
  return absl::UnavailableError("a class was added to the map during the call; try again");
}

// Whether `now` is `earlier`, but for the classes that were added since.
bool HasOnlyGrown(const MapSpec& earlier, const MapSpec& now);

}  // namespace rvsm

#endif  // RVSM_CORE_SPEC_ADDED_CLASSES_H_
