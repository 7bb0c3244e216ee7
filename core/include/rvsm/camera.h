// Turns a camera's depth and label pictures into labelled points. docs/cameras.md has examples.
#ifndef RVSM_CAMERA_H_
#define RVSM_CAMERA_H_

#include <Eigen/Geometry>
#include <array>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "absl/status/statusor.h"
#include "rvsm/batch.h"
#include "rvsm/map_spec.h"

namespace rvsm {

inline constexpr size_t kMaxPicturePixels = 50'000'000;

// As OpenCV and ROS's CameraInfo give it. A camera's frame is the optical one: x right, y down and
// z forward. The centre of the top left pixel is at 0, 0.
struct Camera {
  size_t width = 0, height = 0;
  double fx = 0, fy = 0, cx = 0, cy = 0;  // Pixels.
  bool fisheye = false;                   // ROS's "equidistant" model.
  // k1, k2, p1, p2, k3, k4, k5, k6, or for a fisheye k1 to k4. All zero for a rectified picture.
  std::array<double, 8> distortion{};

  // For the same view in a picture of another size.
  Camera Resized(size_t new_width, size_t new_height) const;
  bool operator==(const Camera&) const = default;
};

absl::Status ValidateCamera(const Camera& camera);

// Borrows its pixels, which go row by row from the top.
template <typename Pixel>
struct PictureView {
  size_t width = 0, height = 0;
  std::span<const Pixel> pixels;
};

// Gives `points` in the camera's frame and their `labels`, for each pixel whose depth is finite and
// above zero. Depth is along z, and must have the camera's size. `labels` shows the same view in
// any size. Without it, all points get kNoLabel.
absl::StatusOr<BatchArrays> PointsFromDepth(const Camera& camera, PictureView<float> depth,
                                            PictureView<uint32_t> labels = {},
                                            double units_per_m = 1);

// A label picture, and where its camera was when it was taken.
struct LabelView {
  Camera camera;
  Eigen::Isometry3d camera_from_points = Eigen::Isometry3d::Identity();
  PictureView<uint32_t> labels;  // The camera's whole view, in any size.
};

// The label of each of one scan's points, from the view that has it nearest to its centre. A point
// that no camera sees gets kNoLabel, also where nearer points of the scan hide it from the camera.
// A LiDAR's rings should run around the points' z axis.
absl::StatusOr<std::vector<uint32_t>> LabelsFromPictures(std::span<const Eigen::Vector3f> points,
                                                         std::span<const LabelView> views);

// The labels that colours stand for, where a network paints its classes.
class LabelColors {
 public:
  using Color = std::array<uint8_t, 3>;  // Red, green and blue.

  LabelColors() = default;
  // Each class's colour stands for its first label.
  explicit LabelColors(const MapSpec& spec);

  // A colour that is added with two different labels stands for kNoLabel.
  void Add(const Color& color, uint32_t label);
  bool Has(const Color& color) const { return labels_.contains(Key(color)); }
  // kNoLabel for a colour that was not added.
  uint32_t LabelOf(const Color& color) const;

 private:
  static uint32_t Key(const Color& color) { return color[0] << 16 | color[1] << 8 | color[2]; }

  std::unordered_map<uint32_t, uint32_t> labels_;
};

}  // namespace rvsm

#endif  // RVSM_CAMERA_H_
