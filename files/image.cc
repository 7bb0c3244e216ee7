#include "files/image.h"

#include <png.h>

#include <string>

#include "files/output_file.h"

namespace rvsm {

absl::Status WritePng(const std::filesystem::path& path, const Image& image) {
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  png.width = static_cast<png_uint_32>(image.width);
  png.height = static_cast<png_uint_32>(image.height);
  png.format = PNG_FORMAT_RGB;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(png);  // NOLINT: the macro's own arithmetic.
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&png, bytes.data(), &size, 0, image.pixels.data(), 0, nullptr) ==
      0) {
    return absl::InvalidArgumentError("cannot encode " + path.string() + ": " + png.message);
  }
  bytes.resize(size);
  return WriteFile(path, bytes);
}

}  // namespace rvsm
