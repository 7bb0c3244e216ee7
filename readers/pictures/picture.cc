#include "readers/pictures/picture.h"

#include <bitset>

#include "absl/strings/str_format.h"
#include "core/spec/label_table.h"
#include "core/status_macros.h"
#include "readers/clouds/npy.h"
#include "readers/text/label_number.h"
#include "readers/text/line_reader.h"

namespace rvsm {
namespace {

absl::StatusOr<Picture> ReadNpyPicture(const std::filesystem::path& path) {
  RVSM_ASSIGN_OR_RETURN(const NpyArray array, NpyArray::Open(path));
  std::vector<size_t> shape = array.shape;
  if (shape.size() == 3 && shape[0] == 1) shape.erase(shape.begin());  // A batch of one.
  if (shape.size() == 2) shape.push_back(1);
  const NumberReader read = array.Reader();
  if (read == nullptr || shape.size() != 3 || (shape[2] != 1 && shape[2] != 3) ||
      array.items == 0 || shape[0] * shape[1] > kMaxPicturePixels)
    return Invalid(path.string(), " has shape ", array.ShapeText(),
                   "; expected height x width numbers, and at most ", kMaxPicturePixels);
  Picture picture{shape[1], shape[0], shape[2], static_cast<int>(8 * array.item_bytes),
                  array.fields[0].kind == 'f'};
  for (size_t i = 0; i < array.items; ++i) {
    const size_t pixel = i / shape[2], row = pixel / shape[1], column = pixel % shape[1];
    const size_t at = array.by_column ? row + shape[0] * (column + shape[1] * (i % shape[2])) : i;
    picture.values.push_back(read(array.data + at * array.item_bytes));
  }
  return picture;
}

bool IsAllGrey(const Picture& picture) {
  for (size_t i = 0; picture.channels == 3 && i < picture.values.size(); i += 3) {
    const double* pixel = &picture.values[i];
    if (pixel[0] != pixel[1] || pixel[0] != pixel[2]) return false;
  }
  return true;
}

// Of a colour picture of 8 bits that is all grey.
bool GreysAreColors(const Picture& picture, const LabelColors& colors, const MapSpec& spec) {
  std::bitset<256> greys;
  for (const double value : picture.values)
    greys.set(static_cast<uint8_t>(static_cast<int>(value)));
  const LabelTable table(spec);
  for (int value = 0; value < 256; ++value) {
    const auto grey = static_cast<uint8_t>(value);
    if (greys[grey] && table[grey] == LabelTable::kUndeclared && colors.Has({grey, grey, grey}))
      return true;
  }
  return false;
}

LabelPicture LabelsOfColors(const Picture& picture, const LabelColors& colors, const Warn& warn) {
  LabelPicture out{picture.width, picture.height};
  std::optional<LabelColors::Color> last, unknown;
  uint32_t label = kNoLabel;
  for (size_t i = 0; i < picture.values.size(); i += 3) {
    LabelColors::Color color;
    for (size_t k = 0; k < 3; ++k) color[k] = static_cast<int>(picture.values[i + k]);
    if (color != last) {
      last = color, label = colors.LabelOf(color);
      // Networks paint what they leave unlabelled black.
      if (label == kNoLabel && !unknown && color != LabelColors::Color{}) unknown = color;
    }
    out.labels.push_back(label);
  }
  if (unknown)
    warn(absl::StrFormat(
        "a label picture has the colour #%02x%02x%02x, which %s; such pixels are unlabelled",
        (*unknown)[0], (*unknown)[1], (*unknown)[2],
        colors.Has(*unknown) ? "several classes share" : "is not in the class table"));
  return out;
}

}  // namespace

absl::StatusOr<Picture> ReadPicture(const std::filesystem::path& path) {
  if (ExtensionOf(path) == ".npy") return ReadNpyPicture(path);
  RVSM_ASSIGN_OR_RETURN(const MappedFile file, MappedFile::Open(path));
  absl::StatusOr<Picture> picture = DecodePng(file.bytes());
  if (!picture.ok()) return Invalid(path.string(), " ", picture.status().message());
  return picture;
}

absl::StatusOr<DepthPicture> ToDepths(const Picture& picture, std::optional<double> units_per_m) {
  if (picture.bits < 16)
    return Invalid("has ", picture.bits, " bits a pixel; a depth picture needs 16, or floats");
  if (!IsAllGrey(picture)) return Invalid("is in colour; a depth picture has one number a pixel");
  DepthPicture out{
      picture.width, picture.height, {}, units_per_m.value_or(picture.is_float ? 1 : 1000)};
  out.depths.reserve(picture.width * picture.height);
  // Cameras write zero for no measurement, and some the largest value.
  const double none = picture.bits == 16 && !picture.is_float ? UINT16_MAX : 1e30;
  for (size_t i = 0; i < picture.values.size(); i += picture.channels) {
    const double depth = picture.values[i];
    out.depths.push_back(depth > 0 && depth < none ? static_cast<float>(depth) : 0);
  }
  return out;
}

absl::StatusOr<LabelPicture> ToLabels(const Picture& picture, const LabelColors& colors,
                                      const CloudOptions& options) {
  const bool grey = IsAllGrey(picture), may_be_colors = picture.channels == 3 && picture.bits == 8;
  if (may_be_colors && (!grey || GreysAreColors(picture, colors, options.classes)))
    return LabelsOfColors(picture, colors, options.warn);
  if (!grey) return Invalid("has colours of ", picture.bits, " bits; a class's colours have 8");
  LabelPicture out{picture.width, picture.height};
  out.labels.reserve(picture.width * picture.height);
  for (size_t i = 0; i < picture.values.size(); i += picture.channels) {
    const double label = std::isnan(picture.values[i]) ? kNoLabel : picture.values[i];
    if (!IsLabel(label))
      return Invalid("has the label ", label, " at pixel ", out.labels.size() % picture.width, ", ",
                     out.labels.size() / picture.width, "; labels must be 32-bit whole numbers");
    out.labels.push_back(ToLabel(label));
  }
  return out;
}

void DepthScaleCheck::Add(const DepthPicture& picture) {
  std::vector<float> measured = picture.depths;
  std::erase(measured, 0.0F);
  units_per_m_ = picture.units_per_m;
  if (measured.empty()) return;
  std::ranges::nth_element(measured, measured.begin() + std::ssize(measured) / 2);
  medians_.push_back(measured[measured.size() / 2]);
}

void DepthScaleCheck::Report(const Warn& warn) {
  constexpr double kLeastLikelyM = 0.3, kMostLikelyM = 12;
  if (medians_.empty()) return warn("the depth pictures hold no measurement");
  std::ranges::sort(medians_);
  const double median_m = medians_[medians_.size() / 2] / units_per_m_;
  if (median_m < kLeastLikelyM || median_m > kMostLikelyM)
    warn(
        absl::StrFormat("with a depth scale of %g the median depth is %.3g m, which is "
                        "implausible; --depth-scale is the units in a metre, such as 1000 or 5000",
                        units_per_m_, median_m));
}

}  // namespace rvsm
