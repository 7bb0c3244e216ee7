// A PNG whose pixels are numbers, such as depths or labels.
#ifndef RVSM_READERS_RECORDINGS_GREY_PNG_H_
#define RVSM_READERS_RECORDINGS_GREY_PNG_H_

#include <cstdint>
#include <filesystem>
#include <vector>

#include "absl/status/statusor.h"

namespace rvsm {

struct GreyImage {
  size_t width = 0, height = 0;
  int bits = 0;                  // Of a value in the file.
  std::vector<uint16_t> values;  // Row by row from the top.
};

// Grey values as they are stored, or a palette's indices. A colour picture is read if it is all
// grey. The limit is 50,000,000 pixels.
absl::StatusOr<GreyImage> ReadGreyPng(const std::filesystem::path& path);

}  // namespace rvsm

#endif  // RVSM_READERS_RECORDINGS_GREY_PNG_H_
