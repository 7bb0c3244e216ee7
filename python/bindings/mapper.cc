#include "rvsm/mapper.h"

#include "absl/time/clock.h"
#include "python/bindings/module.h"
#include "python/bindings/queries.h"

namespace rvsm::python {
namespace {

struct OwnMap {
  explicit OwnMap(const Arguments& spec)
      : mapper(Must(Mapper::Create(ToSpec(spec), {.second_thread = true}))) {}

  template <typename Query>
  auto Run(Query query) {
    return Call([&](const CancelCheck& check) { return query(mapper, check); });
  }

  Mapper mapper;
};

nb::dict AddInProcess(OwnMap& self, const Arguments& given) {
  const Batch batch = ToBatch(given);
  const BatchOutcome outcome =
      Call([&](const CancelCheck& check) { return self.mapper.Add(batch, check); });
  return ToPython(Ack{.duplicates = outcome.duplicate ? 1U : 0U,
                      .points = outcome.duplicate ? PointCounts() : outcome.points,
                      .undeclared_labels = outcome.undeclared_labels,
                      .clock_warning = outcome.clock_warning});
}

// Whether all that was due is trained. It begins one tile, however short the time.
bool Train(OwnMap& self, std::optional<double> timeout_s) {
  const absl::Time deadline =
      timeout_s ? absl::Now() + absl::Seconds(*timeout_s) : absl::InfiniteFuture();
  return Call([&](const CancelCheck& check) -> absl::StatusOr<bool> {
    bool begun = false;
    const absl::Status status = self.mapper.Train([&] {
      return std::exchange(begun, true) && absl::Now() >= deadline ? absl::DeadlineExceededError("")
                                                                   : check();
    });
    if (absl::IsDeadlineExceeded(status)) return false;
    RVSM_RETURN_IF_ERROR(status);
    return true;
  });
}

void KeepOnly(OwnMap& self, const Arguments& given) {
  const auto box = given.Get<Eigen::AlignedBox3d>("box");
  Call([&](const CancelCheck&) { return self.mapper.KeepOnly(box); });
}

nb::dict Describe(const OwnMap& self) {
  return ToPython(
      Call([&](const CancelCheck&) { return absl::StatusOr<MapInfo>(self.mapper.Describe()); }));
}

nb::dict Recheck(const OwnMap& self, const Arguments& given) {
  Costmap costmap = ToCostmap(given);
  const Traversal traversal = ToTraversal(given);
  Call([&](const CancelCheck&) { return self.mapper.Recheck(costmap, traversal); });
  return ToPython(std::move(costmap));
}

}  // namespace

void BindMapper(nb::module_& module) {
  nb::class_<OwnMap> type(module, "Mapper");
  BindAllQueries(type);
  type.def(nb::init<const Arguments&>())
      .def("add", AddInProcess)
      .def("train", Train, nb::arg("timeout").none())
      .def("keep_only", KeepOnly)
      .def("describe", Describe)
      .def("recheck", Recheck);
}

}  // namespace rvsm::python
