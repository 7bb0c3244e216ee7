#include "rvsm/camera.h"

#include <algorithm>

#include "core/binning/batch_checks.h"
#include "core/camera/lens.h"
#include "core/camera/occlusion.h"
#include "core/status_macros.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

absl::Status ValidatePictureSize(const char* what, size_t width, size_t height) {
  if (width > 0 && height > 0 && height <= kMaxPicturePixels / width) return absl::OkStatus();
  return Invalid(what, " is ", width, " x ", height, "; it must have 1 to ", kMaxPicturePixels,
                 " pixels");
}

template <typename Pixel>
absl::Status ValidatePicture(const char* what, const PictureView<Pixel>& picture) {
  RVSM_RETURN_IF_ERROR(ValidatePictureSize(what, picture.width, picture.height));
  if (picture.pixels.size() == picture.width * picture.height) return absl::OkStatus();
  return Invalid(what, " is ", picture.width, " x ", picture.height, " but has ",
                 picture.pixels.size(), " pixels");
}

// The axes that HiddenPoints takes. A depth camera's points have z forward, and no rings.
Eigen::Matrix3d UprightFromCamera(const Eigen::Isometry3d& camera_from_points) {
  Eigen::Vector3d up = camera_from_points.linear().col(2);
  if (std::abs(up.z()) > 0.7) up = -Eigen::Vector3d::UnitY();
  const Eigen::Vector3d left = up.cross(Eigen::Vector3d::UnitZ()).normalized();
  Eigen::Matrix3d rows;
  rows << left.cross(up).transpose(), left.transpose(), up.transpose();
  return rows;
}

// `centrality` is the cosine of the angle off the axis of the view that gave a point its label.
void TakeLabels(std::span<const Eigen::Vector3f> points, const LabelView& view,
                std::vector<uint32_t>& labels, std::vector<float>& centrality) {
  constexpr double kMargin = 0.1;  // Of the picture. A surface just outside it may reach into it.
  const Lens lens(view.camera.Resized(view.labels.width, view.labels.height));
  const Eigen::Array2d size(view.labels.width, view.labels.height);
  const Eigen::Matrix3d upright_from_camera = UprightFromCamera(view.camera_from_points);
  struct Sight {
    size_t point;
    uint32_t label;
    float centrality;
  };
  std::vector<Sight> sights;
  std::vector<Eigen::Vector3f> upright;
  for (size_t i = 0; i < points.size(); ++i) {
    // Drivers report a ray without a return as a point at the sensor.
    if (points[i].isZero(0) || !(points[i].array().abs() < kMaxCoordinateM).all()) continue;
    const Eigen::Vector3d point = view.camera_from_points * points[i].cast<double>();
    const std::optional<Eigen::Vector2d> pixel = lens.PixelOf(point);
    if (!pixel) continue;
    const Eigen::Array2d at = pixel->array() + 0.5;
    if (!(at >= -kMargin * size && at < (1 + kMargin) * size).all()) continue;
    uint32_t label = kNoLabel;
    if ((at >= 0 && at < size).all())
      label = view.labels.pixels[static_cast<size_t>(at.y()) * view.labels.width +
                                 static_cast<size_t>(at.x())];
    sights.push_back({i, label, static_cast<float>(point.z() / point.norm())});
    upright.emplace_back((upright_from_camera * point).cast<float>());
  }
  const std::vector<bool> hidden = HiddenPoints(upright);
  for (size_t k = 0; k < sights.size(); ++k) {
    const Sight& sight = sights[k];
    if (hidden[k] || sight.label == kNoLabel || sight.centrality <= centrality[sight.point])
      continue;
    labels[sight.point] = sight.label;
    centrality[sight.point] = sight.centrality;
  }
}

}  // namespace

Camera Camera::Resized(size_t new_width, size_t new_height) const {
  if (new_width == width && new_height == height) return *this;
  const double across = static_cast<double>(new_width) / static_cast<double>(width),
               down = static_cast<double>(new_height) / static_cast<double>(height);
  return {new_width,
          new_height,
          fx * across,
          fy * down,
          (cx + 0.5) * across - 0.5,
          (cy + 0.5) * down - 0.5,
          fisheye,
          distortion};
}

absl::Status ValidateCamera(const Camera& camera) {
  RVSM_RETURN_IF_ERROR(ValidatePictureSize("the camera's picture", camera.width, camera.height));
  for (const double focal : {camera.fx, camera.fy}) {
    if (!(std::abs(focal) >= 2 && std::isfinite(focal)))
      return Invalid("the focal lengths are ", camera.fx, " and ", camera.fy,
                     "; they must be in pixels");
  }
  if (!std::isfinite(camera.cx + camera.cy) ||
      !std::ranges::all_of(camera.distortion, [](double k) { return std::isfinite(k); }))
    return Invalid("the camera's centre and distortion must be finite");
  return absl::OkStatus();
}

absl::StatusOr<BatchArrays> PointsFromDepth(const Camera& camera, PictureView<float> depth,
                                            PictureView<uint32_t> labels, double units_per_m) {
  RVSM_RETURN_IF_ERROR(ValidateCamera(camera));
  RVSM_RETURN_IF_ERROR(ValidatePicture("the depth picture", depth));
  if (labels.width + labels.pixels.size() > 0)
    RVSM_RETURN_IF_ERROR(ValidatePicture("the label picture", labels));
  if (depth.width != camera.width || depth.height != camera.height)
    return Invalid("the depth picture is ", depth.width, " x ", depth.height,
                   ", but the intrinsics are for ", camera.width, " x ", camera.height);
  if (!(units_per_m > 0 && std::isfinite(units_per_m)))
    return Invalid("the depth's units in a metre must be above zero");
  const Lens lens(camera);
  BatchArrays out;
  for (size_t v = 0; v < depth.height; ++v) {
    for (size_t u = 0; u < depth.width; ++u) {
      const double z = depth.pixels[v * depth.width + u] / units_per_m;
      if (!(z > 0 && z < kMaxCoordinateM)) continue;
      const std::optional<Eigen::Vector2d> direction = lens.DirectionOf({u, v});
      if (!direction) continue;
      out.points.emplace_back((z * direction->homogeneous()).cast<float>());
      // The label pixel under this one's centre.
      const size_t column = (2 * u + 1) * labels.width / (2 * depth.width),
                   row = (2 * v + 1) * labels.height / (2 * depth.height);
      out.labels.push_back(labels.pixels.empty() ? kNoLabel
                                                 : labels.pixels[row * labels.width + column]);
    }
  }
  return out;
}

absl::StatusOr<std::vector<uint32_t>> LabelsFromPictures(std::span<const Eigen::Vector3f> points,
                                                         std::span<const LabelView> views) {
  std::vector<uint32_t> labels(points.size(), kNoLabel);
  std::vector<float> centrality(points.size(), -1);
  for (const LabelView& view : views) {
    RVSM_RETURN_IF_ERROR(ValidateCamera(view.camera));
    RVSM_RETURN_IF_ERROR(ValidatePose(view.camera_from_points));
    RVSM_RETURN_IF_ERROR(ValidatePicture("the label picture", view.labels));
    TakeLabels(points, view, labels, centrality);
  }
  return labels;
}

LabelColors::LabelColors(const MapSpec& spec) {
  for (const SemanticClass& one : spec.classes) {
    if (!one.labels.empty()) Add(one.color, one.labels[0]);
  }
}

void LabelColors::Add(const Color& color, uint32_t label) {
  uint32_t& known = labels_.try_emplace(Key(color), label).first->second;
  if (known != label) known = kNoLabel;
}

uint32_t LabelColors::LabelOf(const Color& color) const {
  const auto it = labels_.find(Key(color));
  return it == labels_.end() ? kNoLabel : it->second;
}

}  // namespace rvsm
