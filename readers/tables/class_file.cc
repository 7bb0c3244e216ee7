#include "readers/tables/class_file.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "core/spec/palette.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "files/hex.h"
#include "readers/text/csv_row.h"
#include "readers/text/label_number.h"
#include "readers/text/text_file.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

using Row = std::vector<std::string>;

struct Layout {
  char separator = ',';
  size_t id = 0, name = 1, color = 2;  // Column numbers.
  size_t first_row = 0;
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
      const Layout layout{separator, column({"id", "ids"}), column({"name", "class"}),
                          column({"color", "colour"}), row + 1};
      if (layout.id < fields.size() && layout.name < fields.size()) return layout;
    }
  }
  const size_t first = lines.empty() ? std::string::npos : lines[0].text.find_first_of(",;\t");
  return {first == std::string::npos ? ',' : lines[0].text[first]};
}

absl::StatusOr<std::array<uint8_t, 3>> ParseColor(const std::string& text) {
  std::array<uint8_t, 3> color{};
  if (ParseHex(absl::StripPrefix(text, "#"), color)) return color;
  return Invalid("expected a colour such as #ff8800, found ", Quoted(text));
}

absl::Status AddRow(const Layout& layout, Row fields, MapSpec& spec) {
  fields.resize(std::max({layout.id, layout.name, layout.color}) + 1);
  const std::string& name = fields[layout.name];
  const absl::StatusOr<std::vector<double>> ids = ParseNumbers(fields[layout.id]);

  if (!ids.ok() || ids->empty() || !std::all_of(ids->begin(), ids->end(), IsLabel) ||
      name.empty()) {
    return Invalid(
        "expected an id (a 32-bit whole number), a name and an optional colour, as in: "
        "40,road,#ff00ff");
  }
  std::vector<uint32_t>* labels = &spec.ignored_labels;
  if (absl::AsciiStrToLower(name) != "ignore") {
    auto entry = std::ranges::find_if(spec.classes, [&name](const SemanticClass& one) {
      return absl::EqualsIgnoreCase(one.name, name);
    });
    if (entry == spec.classes.end()) {
      if (spec.classes.size() == kMaxClasses)
        return Invalid("a map has at most ", kMaxClasses, " classes");
      entry = spec.classes.insert(entry, {name, {}, DefaultColor(spec.classes.size())});
    }
    if (!fields[layout.color].empty()) {
      RVSM_ASSIGN_OR_RETURN(entry->color, ParseColor(fields[layout.color]));
    }
    labels = &entry->labels;
  }
  for (const double id : *ids) labels->push_back(ToLabel(id));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<MapSpec> LoadClasses(const std::string& preset_or_path) {
  if (std::optional<MapSpec> preset = PresetSpec(preset_or_path)) return *std::move(preset);
  const absl::StatusOr<std::vector<TextLine>> lines = ReadTextLines(preset_or_path);
  if (absl::IsNotFound(lines.status())) {
    return Invalid(Quoted(preset_or_path),
                   " is neither a class file nor a preset (semantic-kitti, nyu13)");
  }
  RVSM_RETURN_IF_ERROR(lines.status());
  const Layout layout = FindLayout(*lines);
  MapSpec spec;
  for (size_t row = layout.first_row; row < lines->size(); ++row) {
    const TextLine& line = (*lines)[row];
    const Row fields = SplitRow(line.text, layout.separator);
    if (std::ranges::all_of(fields, &std::string::empty)) continue;
    RVSM_RETURN_IF_ERROR(
        Within(AddRow(layout, fields, spec), preset_or_path, " line ", line.number));
  }
  RVSM_RETURN_IF_ERROR(Within(ValidateClasses(spec), preset_or_path));
  return spec;
}

}  // namespace rvsm
