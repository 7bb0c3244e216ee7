#include "python/bindings/module.h"
#include "python/bindings/results.h"

namespace rvsm::python {
namespace {

Camera ToCamera(const Arguments& from) {
  Camera camera;
  from.Read("width", camera.width), from.Read("height", camera.height);
  from.Read("fx", camera.fx), from.Read("fy", camera.fy);
  from.Read("cx", camera.cx), from.Read("cy", camera.cy);
  from.Read("fisheye", camera.fisheye), from.Read("distortion", camera.distortion);
  return camera;
}

template <typename Pixel>
PictureView<Pixel> ToPicture(const Arguments& from, const char* name) {
  if (!from.Has(name)) return {};
  const Arguments picture = from.Part(name);
  return {picture.Get<size_t>("width"), picture.Get<size_t>("height"),
          picture.Span<Pixel>("pixels")};
}

nb::tuple DepthToPoints(const Arguments& given) {
  const Camera camera = ToCamera(given.Part("camera"));
  const auto depth = ToPicture<float>(given, "depth");
  const auto labels = ToPicture<uint32_t>(given, "labels");
  const auto units_per_m = given.Get<double>("units_per_m");
  BatchArrays arrays =
      Call([&](const CancelCheck&) { return PointsFromDepth(camera, depth, labels, units_per_m); });
  return nb::make_tuple(ToNumpy<float>(std::move(arrays.points)),
                        ToNumpy<uint32_t>(std::move(arrays.labels)));
}

nb::object PicturesToLabels(const Arguments& given) {
  const auto points = given.Span<Eigen::Vector3f, float>("points");
  std::vector<LabelView> views;
  for (const Arguments& view : given.Parts("views")) {
    views.push_back({ToCamera(view.Part("camera")),
                     view.Get("camera_from_points", Eigen::Isometry3d::Identity()),
                     ToPicture<uint32_t>(view, "labels")});
  }
  return ToNumpy<uint32_t>(
      Call([&](const CancelCheck&) { return LabelsFromPictures(points, views); }));
}

nb::object ColorsToLabels(const Arguments& given) {
  const LabelColors colors(ToSpec(given.Part("spec")));
  const auto pixels = given.Span<LabelColors::Color, uint8_t>("pixels");
  std::vector<uint32_t> labels;
  RunWithoutGil([&](const CancelCheck&) {
    for (const LabelColors::Color& pixel : pixels) labels.push_back(colors.LabelOf(pixel));
  });
  return ToNumpy<uint32_t>(std::move(labels));
}

}  // namespace

void BindCameras(nb::module_& module) {
  module.def("points_from_depth", DepthToPoints);
  module.def("labels_from_pictures", PicturesToLabels);
  module.def("labels_from_colors", ColorsToLabels);
}

}  // namespace rvsm::python
