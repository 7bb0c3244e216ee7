#include "python/bindings/module.h"

#include "python/bindings/results.h"
#include "readers/tables/class_file.h"
#include "rvsm/costmap_files.h"

namespace rvsm::python {
namespace {

void BindSpecs(nb::module_& module) {
  module.def("load_classes", [](const Arguments& given) {
    return ToPython(Must(LoadClasses(given.Get<std::string>("classes"))));
  });
  module.def("check_voxel_size",
             [](const Arguments& spec) { Must(ValidateVoxelSize(ToSpec(spec))); });
  module.def("palette", [](const Arguments& spec) {
    const Palette palette = PaletteOf(ToSpec(spec));
    return ToNumpy<uint8_t>(std::vector(palette.begin(), palette.end()));
  });
  module.def("batch_id", [](const Arguments& batch) { return ToBatch(batch).id; });
}

nb::dict FitToTruth(const Arguments& given) {
  const CalibrationData data{given.Span<double>("points"), given.Span<uint8_t>("classes"),
                             given.Span<float>("probabilities"), given.Get<double>("tile_size_m")};
  const CalibrationFit fit = Call([&](const CancelCheck&) { return FitCalibration(data); });
  return Dict({{"calibration", ToPython(fit.calibration)},
               {"points", nb::cast(fit.points)},
               {"accuracy", nb::cast(fit.accuracy)},
               {"error_before", nb::cast(fit.error_before)},
               {"error_after", nb::cast(fit.error_after)},
               {"miou_gain", nb::cast(fit.miou_gain)}});
}

void BindCostmaps(nb::module_& module) {
  module.def("add_distances", [](const Arguments& given) {
    Costmap costmap = ToCostmap(given);
    const auto max_distance_m = given.Get<double>("max_distance_m");
    const auto unknown = static_cast<UnknownSpace>(given.Get<int>("unknown"));
    Call([&](const CancelCheck&) { return AddDistances(costmap, max_distance_m, unknown); });
    return ToPython(std::move(costmap));
  });
  module.def("write_ros_map", [](const Arguments& given) {
    const Costmap costmap = ToCostmap(given);
    const auto path = given.Get<std::string>("path");
    Call([&](const CancelCheck&) { return WriteRosMap(path, costmap); });
  });
}

}  // namespace
}  // namespace rvsm::python

NB_MODULE(_core, module) {
  namespace python = rvsm::python;
  // Daemon threads may hold objects to the end.
  nanobind::set_leak_warnings(false);
  python::NoteMainThread();
  module.attr("version") = RVSM_VERSION;
  python::BindSpecs(module), python::BindCostmaps(module), python::BindCameras(module);
  module.def("fit_calibration", python::FitToTruth);
  python::BindMapper(module), python::BindClient(module), python::BindLocalMap(module);
  python::BindUploader(module), python::BindRecordings(module);
}
