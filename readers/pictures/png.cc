#include <png.h>

#include <csetjmp>
#include <cstring>

#include "core/status_macros.h"
#include "readers/pictures/picture.h"

namespace rvsm {
namespace {

constexpr uint64_t kMostDeflateExpansion = 1032;

// libpng reports errors by a long jump, so all that needs destroying lives in here.
class PngDecoder {
 public:
  explicit PngDecoder(std::string_view bytes) : bytes_(bytes) {}
  ~PngDecoder() { png_destroy_read_struct(&png_, &info_, nullptr); }
  PngDecoder(const PngDecoder&) = delete;
  PngDecoder& operator=(const PngDecoder&) = delete;

  absl::StatusOr<Picture> Run() {
    if (!Decode()) return Invalid("byte ", offset_, ": ", error_);
    const size_t value_bytes = image_.bits == 16 ? 2 : 1, channels = png_get_channels(png_, info_);
    const auto value = [&](size_t index) {
      const png_byte* at = &pixels_[index * value_bytes];
      return static_cast<uint16_t>(value_bytes == 2 ? at[0] << 8 | at[1] : at[0]);
    };
    image_.channels = channels >= 3 ? 3 : 1;
    image_.values.reserve(image_.width * image_.height * image_.channels);
    for (size_t pixel = 0; pixel < image_.width * image_.height; ++pixel) {
      for (size_t k = 0; k < image_.channels; ++k)
        image_.values.push_back(value(pixel * channels + k));
    }
    return std::move(image_);
  }

 private:
  bool Decode() {
    png_ = png_create_read_struct(PNG_LIBPNG_VER_STRING, this, Fail,
                                  [](png_structp, png_const_charp) {});
    info_ = png_create_info_struct(png_);
    if (info_ == nullptr) return false;
    if (setjmp(png_jmpbuf(png_)) != 0) return false;
    png_set_read_fn(png_, this, Supply);
    png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);  // Text may be huge.
    png_read_info(png_, info_);
    image_.width = png_get_image_width(png_, info_);
    image_.height = png_get_image_height(png_, info_);
    image_.bits = png_get_bit_depth(png_, info_);
    if (image_.width * image_.height > kMaxPicturePixels)
      png_error(png_, "the picture is over the limit of 50000000 pixels");
    if (png_get_rowbytes(png_, info_) * image_.height > bytes_.size() * kMostDeflateExpansion)
      png_error(png_, "the header claims more pixels than the file holds");
    png_set_packing(png_);
    const int passes = png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
    const size_t row_bytes = png_get_rowbytes(png_, info_);
    pixels_.resize(row_bytes * image_.height);
    for (size_t row = 0; row < passes * image_.height; ++row)
      png_read_row(png_, &pixels_[row % image_.height * row_bytes], nullptr);
    png_read_end(png_, nullptr);
    return true;
  }

  static void Fail(png_structp png, png_const_charp message) {
    static_cast<PngDecoder*>(png_get_error_ptr(png))->error_ = message;
    png_longjmp(png, 1);
  }

  static void Supply(png_structp png, png_bytep out, size_t count) {
    PngDecoder& self = *static_cast<PngDecoder*>(png_get_io_ptr(png));
    if (count > self.bytes_.size() - self.offset_) png_error(png, "the file is truncated");
    std::memcpy(out, self.bytes_.data() + self.offset_, count);
    self.offset_ += count;
  }

  std::string_view bytes_;
  size_t offset_ = 0;
  png_structp png_ = nullptr;
  png_infop info_ = nullptr;
  std::string error_ = "out of memory";
  std::vector<png_byte> pixels_;
  Picture image_;
};

}  // namespace

absl::StatusOr<Picture> DecodePng(std::string_view bytes) { return PngDecoder(bytes).Run(); }

}  // namespace rvsm
