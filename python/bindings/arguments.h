// Python's values as C++'s. The package's Python has checked shapes and converted arrays.
#ifndef RVSM_PYTHON_BINDINGS_ARGUMENTS_H_
#define RVSM_PYTHON_BINDINGS_ARGUMENTS_H_

#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "python/bindings/calls.h"
#include "rvsm/camera.h"
#include "rvsm/client.h"

namespace rvsm::python {

template <typename Number>
using Array = nb::ndarray<const Number, nb::c_contig, nb::device::cpu>;

// Borrows the array, as values that are each made of one or more of its numbers.
template <typename Value, typename Number>
std::span<const Value> SpanOf(const Array<Number>& array) {
  return {reinterpret_cast<const Value*>(array.data()), array.nbytes() / sizeof(Value)};
}

// A dict of arguments by name. What is read from it may borrow its arrays.
class Arguments {
 public:
  Arguments() = default;
  explicit Arguments(nb::handle values) : values_(nb::cast<nb::dict>(values)) {}

  // Whether it is there and not None.
  bool Has(const char* name) const { return values_.contains(name) && !values_[name].is_none(); }
  Arguments Part(const char* name) const { return Arguments(values_[name]); }
  std::vector<Arguments> Parts(const char* name) const;

  // Leaves `value` as it is unless it Has that name.
  template <typename T>
  void Read(const char* name, T& value) const {
    if (Has(name) && !nb::try_cast(values_[name], value)) Refuse(name);
  }
  void Read(const char* name, std::string& value) const;  // From str, or a path's bytes.
  void Read(const char* name, Eigen::Vector3d& value) const;
  void Read(const char* name, std::optional<Eigen::Vector3d>& value) const;
  void Read(const char* name, Eigen::AlignedBox3d& value) const;
  void Read(const char* name, Eigen::Isometry3d& value) const;
  void Read(const char* name, Body& value) const;
  void Read(const char* name, absl::Duration& value) const;  // From seconds.

  template <typename T>
  T Get(const char* name, T value = {}) const {
    Read(name, value);
    return value;
  }

  template <typename Value, typename Number = Value>
  std::span<const Value> Span(const char* name) const {
    Array<Number> array;
    if (!Has(name)) return {};
    if (!nb::try_cast(values_[name], array, /*convert=*/false)) Refuse(name);
    return SpanOf<Value>(array);
  }
  template <typename Value, typename Number = Value>
  std::vector<Value> Copy(const char* name) const {
    const std::span<const Value> values = Span<Value, Number>(name);
    return {values.begin(), values.end()};
  }

 private:
  [[noreturn]] void Refuse(const char* name) const;

  nb::dict values_;
};

SemanticClass ToClass(const Arguments& from);
Calibration ToCalibration(const Arguments& from);
Zone ToZone(const Arguments& from);
MapSpec ToSpec(const Arguments& from);
Batch ToBatch(const Arguments& from);
Fields ToFields(const Arguments& from);
Traversal ToTraversal(const Arguments& from);
DistanceOptions ToDistanceOptions(const Arguments& from);
Costmap ToCostmap(const Arguments& from);
ClientOptions ToClientOptions(const Arguments& from);
SaveOptions ToSaveOptions(const Arguments& from);
MergeOptions ToMergeOptions(const Arguments& from);
Correction ToCorrection(const Arguments& from);
TimeRange ToTimes(const Arguments& from);

}  // namespace rvsm::python

// Lets a bound function take a dict as Arguments.
template <>
struct nanobind::detail::type_caster<rvsm::python::Arguments> {
  NB_TYPE_CASTER(rvsm::python::Arguments, const_name("dict"))

  bool from_python(handle source, uint32_t /*flags*/, cleanup_list* /*cleanup*/) noexcept {
    if (!isinstance<dict>(source)) return false;
    value = rvsm::python::Arguments(source);
    return true;
  }
};

#endif  // RVSM_PYTHON_BINDINGS_ARGUMENTS_H_
