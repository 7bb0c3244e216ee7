// Pictures whose pixels are depths or labels, however they were stored.
#ifndef RVSM_READERS_PICTURES_PICTURE_H_
#define RVSM_READERS_PICTURES_PICTURE_H_

#include <filesystem>
#include <optional>
#include <string_view>
#include <vector>

#include "readers/clouds/cloud.h"
#include "rvsm/camera.h"

namespace rvsm {

// It has 1 to kMaxPicturePixels pixels.
struct Picture {
  size_t width = 0, height = 0;
  size_t channels = 1;  // Or 3, for red, green and blue.
  int bits = 0;         // Of a value as it was stored.
  bool is_float = false;
  std::vector<double> values;  // Row by row from the top, with a pixel's channels together.
};

// A palette's indices count as grey values, and alpha is left out.
absl::StatusOr<Picture> DecodePng(std::string_view bytes);
// A PNG or a .npy. Errors name the file.
absl::StatusOr<Picture> ReadPicture(const std::filesystem::path& path);

struct DepthPicture {
  size_t width = 0, height = 0;
  std::vector<float> depths;  // Zero for no measurement.
  double units_per_m = 1;

  PictureView<float> view() const { return {width, height, depths}; }
};

// Unless `units_per_m` says otherwise, floats are metres and integers are millimetres.
absl::StatusOr<DepthPicture> ToDepths(const Picture& picture, std::optional<double> units_per_m);

struct LabelPicture {
  size_t width = 0, height = 0;
  std::vector<uint32_t> labels;

  PictureView<uint32_t> view() const { return {width, height, labels}; }
};

// Values are labels, and so are greys unless they are colours of the table and not its labels.
// Warns of colours that the table does not have.
absl::StatusOr<LabelPicture> ToLabels(const Picture& picture, const LabelColors& colors,
                                      const CloudOptions& options);

// Warns where the depths of a recording are unlikely to have the right scale.
class DepthScaleCheck {
 public:
  void Add(const DepthPicture& picture);
  void Report(const Warn& warn);

 private:
  std::vector<float> medians_;  // Of each picture.
  double units_per_m_ = 1;
};

}  // namespace rvsm

#endif  // RVSM_READERS_PICTURES_PICTURE_H_
