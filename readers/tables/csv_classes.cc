#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "files/hex.h"
#include "readers/tables/class_rows.h"
#include "readers/text/csv_row.h"
#include "readers/text/label_number.h"

namespace rvsm {
namespace {

using Row = std::vector<std::string>;

struct Layout {
  char separator = ',';
  size_t id = 0, name = 1, color = 2;  // Column numbers.
  size_t first_row = 0;
  std::vector<size_t> channels;  // Of red, green and blue, if the colour has three columns.
};

// By a header among the first lines, if there is one.
Layout FindLayout(const std::vector<TextLine>& lines) {
  for (size_t row = 0; row < std::min<size_t>(lines.size(), 5); ++row) {
    for (const char separator : {',', ';', '\t'}) {
      const Row fields = SplitRow(absl::AsciiStrToLower(lines[row].text), separator);
      const auto column = [&fields](std::initializer_list<const char*> names) -> size_t {
        return std::find_first_of(fields.begin(), fields.end(), names.begin(), names.end()) -
               fields.begin();
      };
      Layout layout{separator,
                    column({"id", "ids"}),
                    column({"name", "class"}),
                    column({"color", "colour"}),
                    row + 1,
                    {column({"red", "r"}), column({"green", "g"}), column({"blue", "b"})}};
      if (layout.color < fields.size() || std::ranges::max(layout.channels) == fields.size())
        layout.channels.clear();
      if (layout.id < fields.size() && layout.name < fields.size()) return layout;
    }
  }
  const size_t first = lines.empty() ? std::string::npos : lines[0].text.find_first_of(",;\t");
  return {first == std::string::npos ? ',' : lines[0].text[first]};
}

absl::StatusOr<std::optional<LabelColors::Color>> ParseColor(const Layout& layout,
                                                             const Row& fields) {
  LabelColors::Color color{};
  if (layout.channels.empty()) {
    const std::string& text = fields[layout.color];
    if (text.empty()) return std::nullopt;
    if (ParseHex(absl::StripPrefix(text, "#"), color)) return color;
    return Invalid("expected a colour such as #ff8800, found ", Quoted(text));
  }
  if (std::ranges::all_of(layout.channels, [&](size_t at) { return fields[at].empty(); }))
    return std::nullopt;
  std::array<double, 3> values{};
  for (size_t k = 0; k < 3; ++k) {
    values[k] = ParseDecimal(fields[layout.channels[k]]).value_or(NAN);
    if (!(values[k] >= 0 && values[k] <= 255))
      return Invalid("expected red, green and blue from 0 to 255, found ",
                     Quoted(fields[layout.channels[k]]));
  }
  const bool are_shares = std::ranges::max(values) <= 1 && !std::ranges::all_of(values, IsLabel);
  for (size_t k = 0; k < 3; ++k) color[k] = std::lround(values[k] * (are_shares ? 255 : 1));
  return color;
}

absl::StatusOr<ClassRow> ParseClassRow(const Layout& layout, Row fields) {
  // The colour's column is the last or past it, where there are channels.
  fields.resize(std::max({layout.id, layout.name, layout.color}) + 1);
  ClassRow row{.name = fields[layout.name], .may_repeat = !layout.channels.empty()};
  const absl::StatusOr<std::vector<double>> ids = ParseNumbers(fields[layout.id]);
  if (!ids.ok() || ids->empty() || !std::ranges::all_of(*ids, IsLabel) || row.name.empty()) {
    return Invalid(
        "expected an id (a 32-bit whole number), a name and an optional colour, as in: "
        "40,road,#ff00ff");
  }
  for (const double id : *ids) row.labels.push_back(ToLabel(id));
  const auto color = ParseColor(layout, fields);
  if (!color.ok() && absl::AsciiStrToLower(row.name) != "ignore") return color.status();
  row.color = color.value_or(std::nullopt);
  return row;
}

}  // namespace

absl::StatusOr<std::vector<ClassRow>> ParseCsvClasses(const std::vector<TextLine>& lines) {
  const Layout layout = FindLayout(lines);
  std::vector<ClassRow> rows;
  for (const TextLine& line : std::span(lines).subspan(layout.first_row)) {
    const Row fields = SplitRow(line.text, layout.separator);
    if (std::ranges::all_of(fields, &std::string::empty)) continue;
    absl::StatusOr<ClassRow> row = ParseClassRow(layout, fields);
    RVSM_RETURN_IF_ERROR(Within(row.status(), "line ", line.number));
    rows.emplace_back(*std::move(row)).line = line.number;
  }
  return rows;
}

}  // namespace rvsm
