// C++'s results as dicts of Python values, which the package's Python gives their classes.
#ifndef RVSM_PYTHON_BINDINGS_RESULTS_H_
#define RVSM_PYTHON_BINDINGS_RESULTS_H_

#include <memory>

#include "python/bindings/arguments.h"

namespace rvsm::python {

using Items = std::initializer_list<std::pair<const char*, nb::object>>;

nb::dict Dict(Items items);

// A NumPy array that takes over the vector's memory. Values of several numbers become its rows.
template <typename Number, typename Value>
nb::object ToNumpy(std::vector<Value> values) {
  constexpr size_t kColumns = sizeof(Value) / sizeof(Number);
  values.reserve(1);  // An empty array needs an address too.
  auto* const held = new std::vector<Value>(std::move(values));
  const nb::capsule owner(
      held, [](void* vector) noexcept { delete static_cast<std::vector<Value>*>(vector); });
  const size_t shape[] = {held->size(), kColumns};
  return nb::cast(nb::ndarray<nb::numpy, Number>(reinterpret_cast<Number*>(held->data()),
                                                 kColumns == 1 ? 1 : 2, shape, owner));
}

template <typename Number, typename Value>
nb::object CopyToNumpy(std::span<const Value> values) {
  return ToNumpy<Number>(std::vector<Value>(values.begin(), values.end()));
}

nb::object ToPython(const Eigen::Vector3d& point);
nb::object ToPython(const Eigen::AlignedBox3d& box);  // None if it is empty.
nb::object ToPython(const Eigen::Isometry3d& pose);
nb::object ToPython(const absl::Status& status);  // Its message, or None if it is OK.
nb::dict ToPython(const MapSpec& spec);
nb::dict ToPython(const MapInfo& info);
nb::dict ToPython(const PointCounts& counts);
nb::dict ToPython(const Batch& batch);
nb::dict ToPython(const Ack& ack);  // Of one batch.
nb::dict ToPython(const Freshness& freshness);
// With only the arrays that were asked for.
nb::dict ToPython(Answers answers, const Fields& fields);
nb::dict ToPython(Costmap costmap);
nb::dict ToPython(const PathCheck& check);
nb::dict ToPython(RayHits hits);
nb::dict ToPython(Distances distances);
nb::dict ToPython(Clearances clearances);
nb::dict ToPython(const Objects& found);
nb::dict ToPython(const Alignment& alignment);
nb::dict ToPython(const MergeReport& report);
nb::dict ToPython(const Calibration& calibration);
nb::list ToPython(const std::vector<Zone>& zones);

}  // namespace rvsm::python

#endif  // RVSM_PYTHON_BINDINGS_RESULTS_H_
