// Puts a user's text into a message safely.
#ifndef RVSM_CORE_SPEC_QUOTED_H_
#define RVSM_CORE_SPEC_QUOTED_H_

#include <string>
#include <string_view>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"

namespace rvsm {

// The text in double quotes, with control characters escaped and a long tail cut off.
inline std::string Quoted(std::string_view text) {
  size_t keep = std::min<size_t>(text.size(), 80);
  while (keep > 0 && keep < text.size() && (text[keep] & 0xC0) == 0x80) --keep;
  return absl::StrCat("\"", absl::Utf8SafeCHexEscape(std::string(text.substr(0, keep))),
                      keep < text.size() ? "...\"" : "\"");
}

}  // namespace rvsm

#endif  // RVSM_CORE_SPEC_QUOTED_H_
