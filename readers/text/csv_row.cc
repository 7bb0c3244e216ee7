#include "readers/text/csv_row.h"

#include <charconv>

#include "absl/strings/str_replace.h"
#include "readers/text/line_reader.h"

namespace rvsm {

void SplitFields(std::string_view line, char separator, std::vector<std::string_view>& fields) {
  fields.clear();
  const auto is_blank = [](char c) { return c == ' ' || c == '\t'; };
  const auto separates = [&](char c) { return separator == ' ' ? is_blank(c) : c == separator; };
  for (size_t at = 0; at <= line.size(); ++at) {
    while (at < line.size() && is_blank(line[at]) && (separator != '\t' || line[at] != '\t')) ++at;
    if (at == line.size() && separator == ' ') return;
    const size_t start = at;
    const bool has_quotes = at < line.size() && line[at] == '"';
    for (bool quoted = false; at < line.size() && (quoted || !separates(line[at])); ++at)
      quoted ^= has_quotes && line[at] == '"';
    const std::string_view field = Trimmed(line.substr(start, at - start));
    const bool enclosed = has_quotes && field.size() >= 2 && field.back() == '"';
    fields.push_back(enclosed ? Trimmed(field.substr(1, field.size() - 2)) : field);
  }
}

std::vector<std::string> SplitRow(std::string_view line, char separator) {
  std::vector<std::string_view> views;
  SplitFields(line, separator, views);
  std::vector<std::string> fields(views.begin(), views.end());
  for (std::string& field : fields) absl::StrReplaceAll({{"\"\"", "\""}}, &field);
  return fields;
}

template <typename T>
std::optional<T> ParseDecimal(std::string_view field) {
  T number = 0;
  const auto parses = [&number](std::string_view text) {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    return error == std::errc() && end == text.data() + text.size();
  };
  if (field.starts_with('+') && !field.starts_with("+-")) field.remove_prefix(1);
  if (parses(field)) return number;
  // The second is the typographer's minus sign.
  if (parses(
          absl::StrReplaceAll({field.data(), field.size()}, {{",", "."}, {"\xE2\x88\x92", "-"}})))
    return number;
  return std::nullopt;
}

template std::optional<double> ParseDecimal(std::string_view);
template std::optional<long double> ParseDecimal(std::string_view);

}  // namespace rvsm
