#include "rvsm/mapper.h"

#include "absl/time/clock.h"
#include "python/bindings/module.h"
#include "python/bindings/queries.h"

namespace rvsm::python {
namespace {

struct OwnMap {
  explicit OwnMap(const Arguments& spec)
      : mapper(Must(Mapper::Create(ToSpec(spec), {.second_thread = true}))) {}
  explicit OwnMap(Mapper opened) : mapper(std::move(opened)) {}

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

OwnMap OpenFile(const Arguments& given) {
  const auto path = given.Get<std::string>("path");
  return OwnMap(
      Call([&](const CancelCheck&) { return OpenMapFile(path, {.second_thread = true}); }));
}

uint64_t SaveOwnMap(const OwnMap& self, const Arguments& given) {
  const auto path = given.Get<std::string>("path");
  const SaveOptions options = ToSaveOptions(given);
  return Call(
      [&](const CancelCheck& check) { return SaveMapFile(self.mapper, path, options, check); });
}

nb::dict MergeIntoOwnMap(OwnMap& self, const Arguments& given) {
  const auto path = given.Get<std::string>("path");
  const MergeOptions options = ToMergeOptions(given);
  return ToPython(Call(
      [&](const CancelCheck& check) { return MergeMapFile(self.mapper, path, options, check); }));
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
      .def("recheck", Recheck)
      .def_static("open", OpenFile)
      .def("save", SaveOwnMap)
      .def("merge", MergeIntoOwnMap)
      .def("add_class",
           [](OwnMap& self, const Arguments& given) {
             Call([&, added = ToClass(given)](const CancelCheck&) {
               return self.mapper.AddClass(added);
             });
           })
      .def("set_calibration",
           [](OwnMap& self, const Arguments& given) {
             Call([&, calibration = ToCalibration(given)](const CancelCheck&) {
               return self.mapper.SetCalibration(calibration);
             });
           })
      .def("set_zone",
           [](OwnMap& self, const Arguments& given) {
             Call([&, zone = ToZone(given)](const CancelCheck&) {
               return self.mapper.SetZone(zone);
             });
           })
      .def("remove_zone",
           [](OwnMap& self, const Arguments& given) {
             Call([&, name = given.Get<std::string>("name")](const CancelCheck&) {
               return self.mapper.RemoveZone(name);
             });
           })
      .def("zones", [](const OwnMap& self) {
        return ToPython(Call([&](const CancelCheck&) {
          return absl::StatusOr<std::vector<Zone>>(self.mapper.ListZones());
        }));
      });
}

}  // namespace rvsm::python
