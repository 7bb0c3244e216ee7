#include "client/formats/text_file.h"

#include <iconv.h>

#include <cmath>
#include <optional>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/formats/mapped_file.h"
#include "core/map/quoted.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

std::optional<std::string> ToUtf8(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  std::string text(3 * bytes.size(), '\0');
  char* in = const_cast<char*>(bytes.data());
  char* out = text.data();
  size_t in_left = bytes.size(), out_left = text.size();
  if (in_left > 0) iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0) return std::nullopt;
  text.resize(text.size() - out_left);
  return text;
}

std::optional<std::string> DecodeText(std::string_view bytes) {
  if (bytes.size() >= 2) {
    if (bytes.starts_with("\xFF\xFE") || bytes[1] == '\0') return ToUtf8(bytes, "UTF-16LE");
    if (bytes.starts_with("\xFE\xFF") || bytes[0] == '\0') return ToUtf8(bytes, "UTF-16BE");
  }
  std::optional<std::string> text = ToUtf8(bytes, "UTF-8");
  return text ? text : ToUtf8(bytes, "WINDOWS-1252");
}

// A row may also start with a colour, such as #ff8800.
bool IsComment(absl::string_view line) {
  const size_t digits = line.find_first_not_of("0123456789abcdefABCDEF", 1) - 1;
  return line.front() == '#' && !(digits == 6 && absl::StrContains(",;\t", line[7]));
}

}  // namespace

absl::StatusOr<std::string> ReadText(const std::filesystem::path& path) {
  RVSM_ASSIGN_OR_RETURN(const std::string bytes, ReadWholeFile(path));
  std::optional<std::string> text = DecodeText(bytes);
  if (!text || text->find('\0') != std::string::npos)
    return Invalid(path.string(), " is not a text file");
  // Byte-order marks, no-break spaces, line ends and the old end-of-file mark.
  absl::StrReplaceAll(
      {{"\xEF\xBB\xBF", ""}, {"\xC2\xA0", " "}, {"\r\n", "\n"}, {"\r", "\n"}, {"\x1A", ""}},
      &*text);
  return *std::move(text);
}

absl::StatusOr<std::vector<TextLine>> ReadTextLines(const std::filesystem::path& path) {
  RVSM_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  std::vector<TextLine> lines;
  int number = 0;
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line);
    if (!line.empty() && !IsComment(line)) lines.push_back({number, {line.data(), line.size()}});
  }
  return lines;
}

absl::StatusOr<std::vector<double>> ParseNumbers(std::string_view text) {
  std::vector<double> numbers;
  for (const absl::string_view word : absl::StrSplit(absl::string_view(text.data(), text.size()),
                                                     absl::ByAnyChar(" \t,;"), absl::SkipEmpty())) {
    double number = 0;
    if (!absl::SimpleAtod(word, &number) || !std::isfinite(number)) {
      return Invalid(Quoted({word.data(), word.size()}), " is not a finite number");
    }
    numbers.push_back(number);
  }
  return numbers;
}

}  // namespace rvsm
