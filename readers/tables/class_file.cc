#include "readers/tables/class_file.h"

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/match.h"
#include "core/spec/label_table.h"
#include "core/spec/palette.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/tables/class_rows.h"
#include "readers/text/line_reader.h"
#include "rvsm/limits.h"

namespace rvsm {
namespace {

bool IsYaml(const std::string& path, const std::vector<TextLine>& lines) {
  return ExtensionOf(path) == ".yaml" || ExtensionOf(path) == ".yml" ||
         std::ranges::any_of(lines, [](const TextLine& line) {
           return line.text == "labels:" || line.text == "label_names:";
         });
}

absl::StatusOr<MapSpec> SpecOf(const std::vector<ClassRow>& rows) {
  MapSpec spec;
  absl::flat_hash_set<uint32_t> declared;
  for (const ClassRow& row : rows) {
    std::vector<uint32_t> labels = row.labels;
    std::erase_if(labels,
                  [&](uint32_t one) { return !declared.insert(one).second && row.may_repeat; });
    if (labels.empty()) continue;
    std::vector<uint32_t>* owner = &spec.ignored_labels;
    if (!absl::EqualsIgnoreCase(row.name, "ignore")) {
      auto entry = std::ranges::find_if(spec.classes, [&row](const SemanticClass& one) {
        return absl::EqualsIgnoreCase(one.name, row.name);
      });
      if (entry == spec.classes.end()) {
        if (spec.classes.size() == kMaxClasses)
          return Invalid("line ", row.line, ": a map has at most ", kMaxClasses, " classes");
        entry = spec.classes.insert(entry, {row.name, {}, DefaultColor(spec.classes.size())});
      }
      if (row.color && (entry->labels.empty() || !row.may_repeat)) entry->color = *row.color;
      owner = &entry->labels;
    }
    owner->insert(owner->end(), labels.begin(), labels.end());
  }
  return spec;
}

// Through each class's first label, so that its other labels may share a colour.
LabelColors ColorsOf(const MapSpec& spec, const std::vector<ClassRow>& rows) {
  const LabelTable table(spec);
  LabelColors colors;
  for (const ClassRow& row : rows) {
    const uint8_t index = table[row.labels[0]];
    if (row.color)
      colors.Add(*row.color, index < spec.classes.size() ? spec.classes[index].labels[0]
                                                         : spec.ignored_labels[0]);
  }
  for (const SemanticClass& one : spec.classes) {
    if (!colors.Has(one.color)) colors.Add(one.color, one.labels[0]);
  }
  return colors;
}

}  // namespace

absl::StatusOr<ClassTable> LoadClassTable(const std::string& preset_or_path) {
  if (const std::optional<MapSpec> preset = PresetSpec(preset_or_path))
    return ClassTable{*preset, LabelColors(*preset)};
  const absl::StatusOr<std::string> text = ReadText(preset_or_path);
  if (absl::IsNotFound(text.status())) {
    return Invalid(Quoted(preset_or_path),
                   " is neither a class file nor a preset (semantic-kitti, nyu13)");
  }
  RVSM_RETURN_IF_ERROR(text.status());
  const std::vector<TextLine> lines = FilledLines(*text);
  const auto rows =
      IsYaml(preset_or_path, lines) ? ParseYamlClasses(*text) : ParseCsvClasses(lines);
  const absl::StatusOr<MapSpec> spec = rows.ok() ? SpecOf(*rows) : rows.status();
  if (!spec.ok()) return Invalid(preset_or_path, " ", spec.status().message());
  RVSM_RETURN_IF_ERROR(Within(ValidateClasses(*spec), preset_or_path));
  return ClassTable{*spec, ColorsOf(*spec, *rows)};
}

absl::StatusOr<MapSpec> LoadClasses(const std::string& preset_or_path) {
  RVSM_ASSIGN_OR_RETURN(ClassTable table, LoadClassTable(preset_or_path));
  return std::move(table.spec);
}

}  // namespace rvsm
