// Abseil's reader of hexadecimal has a different form in its old and new releases.
#ifndef RVSM_FILES_HEX_H_
#define RVSM_FILES_HEX_H_

#include <charconv>
#include <cstdint>
#include <span>

#include "absl/strings/string_view.h"

namespace rvsm {

// Returns whether the text is exactly two hexadecimal digits for each of the bytes.
inline bool ParseHex(absl::string_view text, std::span<uint8_t> bytes) {
  if (text.size() != 2 * bytes.size()) return false;
  for (size_t i = 0; i < bytes.size(); ++i) {
    const char* pair = text.data() + 2 * i;
    if (std::from_chars(pair, pair + 2, bytes[i], 16).ptr != pair + 2) return false;
  }
  return true;
}

}  // namespace rvsm

#endif  // RVSM_FILES_HEX_H_
