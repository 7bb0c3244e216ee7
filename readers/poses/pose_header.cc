#include "readers/poses/pose_header.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "core/status_macros.h"
#include "readers/clouds/text_rows.h"
#include "readers/text/csv_row.h"

namespace rvsm {
namespace {

struct ColumnName {
  std::string name;  // Its letters and digits, in lower case.
  std::string unit;
};

bool IsUnit(const std::string& word) {
  constexpr std::string_view kUnits[] = {"s",  "sec",  "seconds", "ms", "us", "usec",
                                         "ns", "nsec", "m",       "cm", "mm"};
  return std::ranges::find(kUnits, word) != std::end(kUnits);
}

// A unit follows its name in brackets, or after '_'.
std::vector<ColumnName> ColumnNames(std::string_view line, char separator) {
  const std::string text = absl::StrReplaceAll(LowerCase(line), {{" [", "["}, {" (", "("}});
  std::vector<ColumnName> names;
  for (std::string field : SplitRow(text, separator)) {
    field.erase(0, field.rfind(':') + 1);  // As in "columns: time, x".
    const size_t mark = field.find_last_of("[(_");
    ColumnName column{field, mark == std::string::npos ? "" : field.substr(mark)};
    std::erase_if(column.unit, std::not_fn(absl::ascii_isalnum));
    if (IsUnit(column.unit)) column.name.resize(mark);
    column.name.resize(std::min(column.name.size(), column.name.find_first_of("[(", 1)));
    std::erase_if(column.name, std::not_fn(absl::ascii_isalnum));
    if (separator != ' ' || !column.name.empty()) names.push_back(std::move(column));
  }
  return names;
}

size_t FindName(const std::vector<ColumnName>& names, const std::vector<std::string>& wholes,
                const std::vector<std::string>& ends) {
  auto it = std::ranges::find_first_of(names, wholes, {}, &ColumnName::name);
  if (it == names.end())
    it = std::ranges::find_first_of(names, ends, [](const ColumnName& one, const auto& end) {
      return one.name.ends_with(end);
    });
  return it - names.begin();
}

// EuRoC has p_RS_R_x and q_RS_w, and ROS's tools pose.position.x and pose.orientation.w.
std::vector<size_t> FindPoseColumns(const std::vector<ColumnName>& names) {
  std::vector<size_t> columns = {FindName(names, {"fieldheaderstamp"}, {})};
  if (columns[0] == names.size())
    columns[0] =
        FindName(names, {"time", "timestamp", "stamp", "t", "ts", "sec", "secs"}, {"timestamp"});
  for (const std::string axis : {"x", "y", "z"})
    columns.push_back(FindName(names, {axis, "t" + axis, "p" + axis, "pos" + axis},
                               {"position" + axis, "translation" + axis, "prsr" + axis}));
  for (const std::string axis : {"x", "y", "z", "w"})
    columns.push_back(FindName(names, {"q" + axis, "quat" + axis, "qrs" + axis},
                               {"orientation" + axis, "rotation" + axis, "quaternion" + axis}));
  if (const size_t next = columns[0] + 1;
      next < names.size() && names[next].name.starts_with("nsec"))
    columns.push_back(next);
  return columns;
}

}  // namespace

absl::StatusOr<std::optional<PoseHeader>> ParsePoseHeader(std::string_view line) {
  for (const char separator : kSeparators) {
    const std::vector<ColumnName> names = ColumnNames(line, separator);
    PoseHeader header{FindPoseColumns(names), names.size()};
    if (std::ranges::max(header.columns) == names.size()) continue;
    if (const std::string& unit = names[header.columns[1]].unit; unit == "mm" || unit == "cm")
      return Invalid("the positions are in ", unit, "; they must be in metres");
    const std::string& unit = names[header.columns[0]].unit;
    if (IsUnit(unit))
      header.units_per_s = unit[0] == 'n' ? 1e9L : unit[0] == 'u' ? 1e6L : unit == "ms" ? 1e3L : 1;
    return header;
  }
  return std::nullopt;
}

bool PutsWFirst(std::string_view line) {
  std::string letters = LowerCase(line);
  std::erase_if(letters, std::not_fn(absl::ascii_isalnum));
  const auto precedes = [&letters](const char* first, const char* second) {
    return letters.find(first) < letters.find(second) && letters.find(second) != std::string::npos;
  };
  return absl::StrContains(letters, "wxyz") || precedes("qw", "qx") || precedes("q0", "q3") ||
         std::ranges::any_of(kSeparators, [line](char separator) {
           const std::vector<ColumnName> names = ColumnNames(line, separator);
           return names.size() >= 4 && names.back().name.ends_with('z') &&
                  names.end()[-4].name.ends_with('w');
         });
}

void PoseHeader::FitTo(std::string_view row) {
  std::vector<std::string_view> fields;
  for (const char separator : kSeparators) {
    SplitDataRow(row, separator, fields);
    if (fields.size() >= columns.size()) break;
  }
  if (fields.size() >= names ||
      fields.size() <= std::ranges::max(columns) - std::ranges::min(columns))
    return;
  const size_t prose = std::min(names - fields.size(), std::ranges::min(columns));
  for (size_t& column : columns) column -= prose;
}

void PoseHeader::ToTumRow(std::vector<long double>& row) const {
  long double& time = row[0];
  if (row.size() > 8) time += row[8] / 1e9L;
  row.resize(8);
  if (units_per_s > 0) time /= units_per_s;
  for (const long double units : {1e3L, 1e6L, 1e9L}) {
    if (units_per_s == 0 && time >= 1e9L * units && time <= 4.5e9L * units) time /= units;
  }
}

}  // namespace rvsm
