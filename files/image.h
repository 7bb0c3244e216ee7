// A colour picture, and its PNG form.
#ifndef RVSM_FILES_IMAGE_H_
#define RVSM_FILES_IMAGE_H_

#include <array>
#include <cstdint>
#include <filesystem>
#include <vector>

#include "absl/status/status.h"

namespace rvsm {

using Rgb = std::array<uint8_t, 3>;

struct Image {
  Image(size_t columns, size_t rows, Rgb fill)
      : width(columns), height(rows), pixels(columns * rows, fill) {}

  // As on a map: x to the right, and y up from the bottom row.
  Rgb& At(size_t x, size_t y) { return pixels[(height - 1 - y) * width + x]; }

  size_t width, height;
  std::vector<Rgb> pixels;  // Row by row from the top.
};

inline Rgb Mix(Rgb from, const Rgb& to, double share) {
  for (size_t i = 0; i < from.size(); ++i)
    from[i] = static_cast<uint8_t>(from[i] + share * (to[i] - from[i]));
  return from;
}

absl::Status WritePng(const std::filesystem::path& path, const Image& image);

}  // namespace rvsm

#endif  // RVSM_FILES_IMAGE_H_
