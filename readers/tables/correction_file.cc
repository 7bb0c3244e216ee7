#include "readers/tables/correction_file.h"

#include <map>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/binning/batch_checks.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/text/csv_row.h"
#include "readers/text/text_file.h"

namespace rvsm {
namespace {

struct PoseTable {
  size_t id = 0, source = SIZE_MAX;
  std::array<size_t, 12> pose = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
  size_t width = 13;
  size_t first_row = 0;
};

// Commas separate only where nothing else does; otherwise they may be decimal commas.
std::vector<std::string> PoseFields(const std::string& line) {
  for (const char separator : {';', '\t', ','}) {
    std::vector<std::string> fields = SplitRow(line, separator);
    if (fields.size() >= 13) return fields;
  }
  return absl::StrSplit(line, absl::ByAnyChar(line.find(';') == std::string::npos ? " \t," : ";"),
                        absl::SkipEmpty());
}

absl::StatusOr<PoseTable> FindPoseTable(const std::vector<TextLine>& lines) {
  PoseTable table;
  for (size_t row = 0; row < std::min<size_t>(lines.size(), 5); ++row) {
    const std::vector<std::string> names = PoseFields(absl::AsciiStrToLower(lines[row].text));
    const auto column = [&names](const char* name) -> size_t {
      return std::ranges::find(names, name) - names.begin();
    };
    if (column("id") == names.size() || names.size() < 13) continue;
    table = {.id = column("id"), .width = names.size(), .first_row = row + 1};
    if (column("source") < names.size()) table.source = column("source");
    for (size_t i = 0; i < table.pose.size(); ++i) {
      table.pose[i] = column(kPoseColumns[i]);
      if (table.pose[i] == names.size())
        return Invalid("line ", lines[row].number, ": the header has no column ", kPoseColumns[i],
                       "; name them as `rvsm batches` does");
    }
    break;
  }
  return table;
}

// Nothing for a row whose pose is left empty.
absl::StatusOr<std::optional<PoseCorrection>> ParsePoseRow(const PoseTable& table,
                                                           std::vector<std::string>& fields) {
  while (fields.size() > table.width && fields.back().empty()) fields.pop_back();
  if (fields.size() != table.width) {
    return table.first_row > 0
               ? Invalid("expected ", table.width, " fields as in the header, found ",
                         fields.size())
               : Invalid("expected a batch id and 12 numbers (a 3x4 matrix, row by row), found ",
                         fields.size(), " fields; for a poses.txt, give its sequence's folder");
  }
  if (std::ranges::all_of(table.pose, [&fields](size_t column) { return fields[column].empty(); }))
    return std::nullopt;
  PoseCorrection correction;
  if (!absl::SimpleAtoi(fields[table.id], &correction.id))
    return Invalid(Quoted(fields[table.id]),
                   " is not a batch id; in a spreadsheet, keep that column as text");
  for (int i = 0; i < 12; ++i) {
    std::string number = fields[table.pose[i]];
    std::ranges::replace(number, ',', '.');
    if (!absl::SimpleAtod(number, &correction.map_from_sensor(i / 4, i % 4)))
      return Invalid(kPoseColumns[i], " is ", Quoted(fields[table.pose[i]]),
                     ", which is not a number");
  }
  RVSM_RETURN_IF_ERROR(ValidatePose(correction.map_from_sensor));
  return correction;
}

}  // namespace

absl::StatusOr<std::vector<Correction>> ReadCorrections(const std::filesystem::path& path,
                                                        const std::string& default_source) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<TextLine> lines, ReadTextLines(path));
  const absl::StatusOr<PoseTable> table = FindPoseTable(lines);
  RVSM_RETURN_IF_ERROR(Within(table.status(), path.string()));
  std::map<std::string, Correction> by_source;
  for (const TextLine& line : std::span(lines).subspan(table->first_row)) {
    if (line.text.find_first_not_of(",; \t") == std::string::npos) continue;
    std::vector<std::string> fields = PoseFields(line.text);
    const auto pose = ParsePoseRow(*table, fields);
    RVSM_RETURN_IF_ERROR(Within(pose.status(), path.string(), " line ", line.number));
    if (*pose)
      by_source[table->source < fields.size() ? fields[table->source] : default_source]
          .poses.push_back(**pose);
  }
  if (by_source.empty()) return Invalid(path.string(), " holds no poses");
  std::vector<Correction> corrections;
  for (auto& [source, correction] : by_source)
    corrections.push_back({source, std::move(correction.poses)});
  return corrections;
}

}  // namespace rvsm
