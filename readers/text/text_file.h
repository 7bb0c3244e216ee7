// Reads small text files however an editor saved them.
#ifndef RVSM_READERS_TEXT_TEXT_FILE_H_
#define RVSM_READERS_TEXT_TEXT_FILE_H_

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace rvsm {

struct TextLine {
  int number = 0;        // From 1.
  std::string text;      // UTF-8, trimmed.
  bool guessed = false;  // As in LineReader.
};

// As UTF-8 with line feeds, from all that LineReader reads. The limit is 256 MiB.
absl::StatusOr<std::string> ReadText(const std::filesystem::path& path);

// A spreadsheet writes a failed cell as #N/A or the like, which must not pass for a comment.
bool StartsWithFailedCell(std::string_view line);

// Its lines that are neither blank nor '#' comments.
absl::StatusOr<std::vector<TextLine>> ReadTextLines(const std::filesystem::path& path);
// Likewise, of what ReadText gave.
std::vector<TextLine> FilledLines(const std::string& text);

// The one line of a file.
absl::StatusOr<std::string> ReadSecret(const std::string& file, const char* what);

// Finite numbers separated by white space, commas or semicolons.
absl::StatusOr<std::vector<double>> ParseNumbers(std::string_view text);

}  // namespace rvsm

#endif  // RVSM_READERS_TEXT_TEXT_FILE_H_
