#include "readers/text/text_file.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "files/mapped_file.h"
#include "readers/text/line_reader.h"

namespace rvsm {
namespace {

// A row may also start with a colour, such as #ff8800.
bool IsComment(absl::string_view line) {
  const size_t digits = line.find_first_not_of("0123456789abcdefABCDEF", 1) - 1;
  return line.front() == '#' && !StartsWithFailedCell({line.data(), line.size()}) &&
         !(digits == 6 && absl::StrContains(",;\t", line[7]));
}

void AddIfFilled(const LineReader& at, std::vector<TextLine>& lines) {
  std::string text(Trimmed(at.line()));
  if (!text.empty() && !IsComment(text))
    lines.push_back({static_cast<int>(at.number()), std::move(text), at.guessed()});
}

template <typename Visit>
absl::Status ForEachLineOf(const std::filesystem::path& path, Visit visit) {
  RVSM_ASSIGN_OR_RETURN(const std::string bytes, ReadWholeFile(path));
  for (LineReader lines(bytes);; visit(lines)) {
    const absl::StatusOr<bool> more = lines.Next();
    if (!more.ok() || !*more) return Within(more.status(), path.string(), " line ", lines.number());
  }
}

}  // namespace

bool StartsWithFailedCell(std::string_view line) {
  constexpr std::string_view kCells[] = {"#N/A",   "#DIV/0!", "#VALUE!", "#REF!",
                                         "#NAME?", "#NUM!",   "#NULL!"};
  return std::ranges::any_of(kCells,
                             [line](std::string_view cell) { return line.starts_with(cell); });
}

absl::StatusOr<std::string> ReadText(const std::filesystem::path& path) {
  std::string text;
  RVSM_RETURN_IF_ERROR(ForEachLineOf(
      path, [&text](const LineReader& at) { text.append(at.line()).push_back('\n'); }));
  return text;
}

absl::StatusOr<std::vector<TextLine>> ReadTextLines(const std::filesystem::path& path) {
  std::vector<TextLine> lines;
  RVSM_RETURN_IF_ERROR(
      ForEachLineOf(path, [&lines](const LineReader& at) { AddIfFilled(at, lines); }));
  return lines;
}

std::vector<TextLine> FilledLines(const std::string& text) {
  std::vector<TextLine> lines;
  for (LineReader at(text); at.Next().value_or(false);) AddIfFilled(at, lines);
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

absl::StatusOr<std::string> ReadSecret(const std::string& file, const char* what) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<TextLine> lines, ReadTextLines(file));
  if (lines.size() == 1) return lines[0].text;
  return Invalid(file, " must hold one ", what, ", and has ", lines.size(), " lines");
}

}  // namespace rvsm
