#include "readers/bags/ros_pictures.h"

#include "absl/strings/match.h"
#include "core/spec/quoted.h"
#include "readers/clouds/binary_number.h"

namespace rvsm {
namespace {

struct PixelEncoding {
  std::string_view name;
  char kind;
  size_t bytes, channels = 1;
  bool blue_first = true;  // As OpenCV has it.
};

constexpr PixelEncoding kPixelEncodings[] = {
    {"mono8", 'u', 1},   {"8UC1", 'u', 1},           {"8SC1", 'i', 1},
    {"mono16", 'u', 2},  {"16UC1", 'u', 2},          {"16SC1", 'i', 2},
    {"32SC1", 'i', 4},   {"32FC1", 'f', 4},          {"64FC1", 'f', 8},
    {"bgr8", 'u', 1, 3}, {"8UC3", 'u', 1, 3},        {"bgra8", 'u', 1, 4},
    {"8UC4", 'u', 1, 4}, {"rgb8", 'u', 1, 3, false}, {"rgba8", 'u', 1, 4, false}};

const PixelEncoding* FindEncoding(std::string_view text) {
  const auto* found =
      std::ranges::find(kPixelEncodings, text.substr(0, text.find(';')), &PixelEncoding::name);
  return found == std::end(kPixelEncodings) ? nullptr : found;
}

absl::StatusOr<Picture> DecodeRaw(const RosPicture& raw) {
  const PixelEncoding* encoding = FindEncoding(raw.encoding);
  if (encoding == nullptr)
    return Invalid("has the encoding ", Quoted(raw.encoding),
                   "; expected one number a pixel, or 8-bit RGB or BGR");
  const size_t pixel_bytes = encoding->bytes * encoding->channels,
               row_bytes = raw.width * pixel_bytes;
  if (raw.width == 0 || raw.height == 0 || raw.width * raw.height > kMaxPicturePixels)
    return Invalid("is ", raw.width, " x ", raw.height, "; it must have 1 to ", kMaxPicturePixels,
                   " pixels");
  // Some publishers leave the step zero, or give it in pixels.
  const size_t step = raw.data.size() == raw.height * row_bytes ? row_bytes : raw.step;
  if (step < row_bytes || (raw.height - 1) * step + row_bytes > raw.data.size())
    return Invalid("claims ", raw.width, " x ", raw.height, " pixels of ", pixel_bytes,
                   " bytes, with a step of ", raw.step, ", and holds ", raw.data.size(), " bytes");
  Picture picture{raw.width, raw.height, std::min<size_t>(encoding->channels, 3),
                  static_cast<int>(8 * encoding->bytes), encoding->kind == 'f'};
  const NumberReader read = ReaderOfNumbers(encoding->kind, encoding->bytes, raw.big_endian);
  picture.values.reserve(raw.width * raw.height * picture.channels);
  for (size_t row = 0; row < raw.height; ++row) {
    for (size_t at = row * step; at < row * step + row_bytes; at += pixel_bytes) {
      for (size_t k = 0; k < picture.channels; ++k)
        picture.values.push_back(
            read(&raw.data[at + (encoding->blue_first ? picture.channels - 1 - k : k)]));
    }
  }
  return picture;
}

// compressed_depth_image_transport puts a format's number and two floats before the PNG. It stores
// a float depth z as a / z + b.
absl::StatusOr<Picture> DecodeCompressed(const RosPicture& packed) {
  constexpr std::string_view kPngMagic = "\x89PNG";
  ByteReader in(packed.data);
  std::array<float, 3> numbers{};
  const bool has_numbers = !packed.data.starts_with(kPngMagic);
  if (has_numbers) numbers = in.Fixed<std::array<float, 3>>();
  const std::string_view png = in.Bytes(in.remaining());
  if (!png.starts_with(kPngMagic))
    return Invalid("is compressed as ", Quoted(packed.encoding),
                   "; record it raw or as PNG, which keeps every value as it is");
  RVSM_ASSIGN_OR_RETURN(Picture picture, DecodePng(png));
  if (!has_numbers || !packed.encoding.starts_with("32FC1")) return picture;
  picture.bits = 32, picture.is_float = true;
  for (double& value : picture.values) value = value == 0 ? 0 : numbers[1] / (value - numbers[2]);
  return picture;
}

template <size_t kCount>
std::array<double, kCount> CdrDoubles(CdrReader& in) {
  std::array<double, kCount> numbers{};
  for (double& number : numbers) number = in.Number<double>();
  return numbers;
}

absl::Status SetLens(const std::string& model, const std::vector<double>& numbers, Camera& camera) {
  camera.fisheye = model == "equidistant" || model == "fisheye" || model == "kannala_brandt";
  size_t known = camera.fisheye ? 4 : 0;
  for (const char* usual : {"plumb_bob", "rational_polynomial", "radtan", ""}) {
    if (model == usual) known = 8;
  }
  for (size_t i = 0; i < numbers.size(); ++i) {
    if (i < known) camera.distortion[i] = numbers[i];
    if (i >= known && numbers[i] != 0)
      return Invalid("the distortion model is ", Quoted(model), " with ", numbers.size(),
                     " numbers; expected plumb_bob, rational_polynomial or equidistant");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<RosPicture> ParseRosPicture(std::string_view message, bool compressed) {
  RVSM_ASSIGN_OR_RETURN(CdrReader in, CdrReader::Open(message));
  RosPicture picture{in.Header(), compressed};
  if (!compressed) picture.height = in.Number<uint32_t>(), picture.width = in.Number<uint32_t>();
  picture.encoding = in.Text();
  if (!compressed)
    picture.big_endian = in.Number<uint8_t>() != 0, picture.step = in.Number<uint32_t>();
  picture.data = in.Bytes();
  RVSM_RETURN_IF_ERROR(in.status());
  return picture;
}

absl::StatusOr<Picture> RosPicture::Decode() const {
  return compressed ? DecodeCompressed(*this) : DecodeRaw(*this);
}

bool RosPicture::MayBeDepth() const {
  const PixelEncoding* known = FindEncoding(encoding);
  return known == nullptr ? compressed && !absl::StrContains(encoding, "jp") : known->bytes >= 2;
}

bool RosPicture::IsInColor() const {
  const PixelEncoding* known = FindEncoding(encoding);
  return known != nullptr && known->channels >= 3;
}

absl::StatusOr<RosCameraInfo> ParseRosCameraInfo(std::string_view message) {
  RVSM_ASSIGN_OR_RETURN(CdrReader in, CdrReader::Open(message));
  in.Header();
  const size_t height = in.Number<uint32_t>(), width = in.Number<uint32_t>();
  const std::string model(in.Text());
  std::vector<double> distortion(std::min(in.Number<uint32_t>(), 100U));
  for (double& number : distortion) number = in.Number<double>();
  const auto k = CdrDoubles<9>(in);
  CdrDoubles<9>(in);  // The rectifying rotation, which ROS takes to be in the frame already.
  const auto p = CdrDoubles<12>(in);
  const size_t bin_x = std::max(in.Number<uint32_t>(), 1U),
               bin_y = std::max(in.Number<uint32_t>(), 1U);
  const auto left = in.Number<uint32_t>(), top = in.Number<uint32_t>();
  const auto crop_height = in.Number<uint32_t>(), crop_width = in.Number<uint32_t>();
  RVSM_RETURN_IF_ERROR(in.status());

  const auto camera_of = [&](double fx, double fy, double cx, double cy) {
    const auto across = static_cast<double>(bin_x), down = static_cast<double>(bin_y);
    return Camera{(crop_width > 0 ? crop_width : width) / bin_x,
                  (crop_height > 0 ? crop_height : height) / bin_y,
                  fx / across,
                  fy / down,
                  (cx - left) / across,
                  (cy - top) / down};
  };
  const Camera of_k = camera_of(k[0], k[4], k[2], k[5]), of_p = camera_of(p[0], p[5], p[2], p[6]);
  RosCameraInfo info{k[0] != 0 ? of_k : of_p, p[0] != 0 ? of_p : of_k, p[0] != 0 ? -p[3] / p[0] : 0,
                     crop_width > 0};
  if (const absl::Status lens = SetLens(model, distortion, *info.raw); !lens.ok()) info.raw = lens;
  return info;
}

}  // namespace rvsm
