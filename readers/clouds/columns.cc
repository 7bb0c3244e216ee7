#include "readers/clouds/columns.h"

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/text/line_reader.h"

namespace rvsm {
namespace {

using Found = std::vector<size_t>;

// In order of preference.
constexpr const char* kAxisNames[3][3] = {
    {"x", "easting", "east"}, {"y", "northing", "north"}, {"z", "elevation", "height"}};

// In lower case, and without a unit of metres. Any other unit stays, so the name is not found.
std::string BareName(const std::string& name) {
  const std::string lower = LowerCase(name);
  absl::string_view bare = lower;
  for (const char* unit : {"(m)", "[m]", "_m"}) absl::ConsumeSuffix(&bare, unit);
  return std::string(Trimmed({bare.data(), bare.size()}));
}

template <typename Matches>
Found ColumnsWhere(const std::vector<std::string>& names, Matches matches) {
  Found found;
  for (size_t i = 0; i < names.size(); ++i) {
    if (matches(names[i])) found.push_back(i);
  }
  return found;
}

Found AxisColumns(const std::vector<std::string>& names, int axis) {
  for (const char* wanted : kAxisNames[axis]) {
    Found found = ColumnsWhere(names, [&](const auto& name) { return BareName(name) == wanted; });
    if (!found.empty()) return found;
  }
  const std::string letter = kAxisNames[axis][0];
  return ColumnsWhere(names, [&](const auto& name) {
    const std::string bare = BareName(name);
    return (axis == 2 && bare == "elev") || bare == "pos_" + letter || bare == "point_" + letter ||
           bare.ends_with("position." + letter) || bare == absl::StrCat("points:", axis);
  });
}

// In lower case, and without what CloudCompare puts in front.
std::string ScalarName(const std::string& name) {
  return std::string(absl::StripPrefix(LowerCase(name), "scalar_"));
}

bool IsConfidenceName(const std::string& name) { return ScalarName(name) == "confidence"; }

// As the drivers of Ouster, Velodyne, Hesai, RoboSense and Livox, and Autoware, call it.
bool IsTimeName(const std::string& name) {
  constexpr std::string_view kNames[] = {
      "t",          "time",   "times",       "timestamp",   "timestamps",
      "time_stamp", "stamps", "offset_time", "time_offset", "point_time_offset"};
  return std::ranges::find(kNames, ScalarName(name)) != std::end(kNames);
}

Found NamedColumns(const std::vector<std::string>& names, const std::string& field) {
  Found found = ColumnsWhere(names, [&](const auto& name) { return name == field; });
  if (found.empty())
    found =
        ColumnsWhere(names, [&](const auto& name) { return LowerCase(name) == LowerCase(field); });
  if (size_t number = 0;
      found.empty() && absl::SimpleAtoi(field, &number) && number >= 1 && number <= names.size())
    found = {number - 1};
  return found;
}

std::string ListOfFields(const std::vector<std::string>& names) {
  constexpr size_t kMostListed = 30;
  std::string list;
  for (size_t i = 0; i < std::min(names.size(), kMostListed); ++i)
    absl::StrAppend(&list, i == 0 ? "" : ", ", Quoted(names[i]));
  return names.size() > kMostListed ? list + ", ..." : list;
}

}  // namespace

bool IsLabelName(const std::string& name) {
  const std::string bare = ScalarName(name);
  return bare == "label" || bare == "labels" || bare == "class" || bare == "classification" ||
         bare == "semantic";
}

bool NamesCoordinates(const std::vector<std::string>& names) {
  return std::ranges::none_of(std::array{0, 1, 2},
                              [&](int axis) { return AxisColumns(names, axis).empty(); });
}

absl::StatusOr<Columns> FindColumns(const std::vector<std::string>& names,
                                    const CloudOptions& options) {
  Columns columns = kFirstThreeColumns;
  for (int axis = 0; axis < 3; ++axis) {
    const Found found = AxisColumns(names, axis);
    if (found.size() != 1)
      return Invalid("expected one field ", kAxisNames[axis][0], " in metres, found ", found.size(),
                     " among ", ListOfFields(names));
    columns[axis] = found[0];
  }
  const std::tuple<PointPart, const char*, const std::string&, bool (*)(const std::string&)>
      parts[] = {{kLabelPart, "label", options.label_field, IsLabelName},
                 {kConfidencePart, "confidence", options.confidence_field, IsConfidenceName},
                 {kTimePart, "time", options.time_field, IsTimeName}};
  for (const auto& [part, what, field, is_usual] : parts) {
    if (field == kNoField) continue;
    const Found found = field.empty() ? ColumnsWhere(names, is_usual) : NamedColumns(names, field);
    if (found.empty() && field.empty()) continue;
    if (found.empty())
      return Invalid("there is no field ", Quoted(field), " among ", ListOfFields(names));
    if (found.size() > 1 && part == kLabelPart)
      return Invalid("both ", Quoted(names[found[0]]), " and ", Quoted(names[found[1]]),
                     " could be the label; choose one with --label-field");
    if (std::ranges::find(columns, found[0]) == columns.end()) {
      columns[part] = found[0];
    } else if (!field.empty()) {
      return Invalid("--", what, "-field names a coordinate or a field with another use, ",
                     Quoted(names[found[0]]));
    }
  }
  return columns;
}

absl::StatusOr<Columns> FindUnnamedColumns(size_t width, CloudOptions options) {
  if (options.label_field.empty() && width > 4)
    return Invalid("there are ", width,
                   " columns and no header that names x, y and z; give the label's column, from 1, "
                   "with --label-field, or --label-field none");
  if (options.label_field.empty() && width == 4) options.label_field = "4";
  std::vector<std::string> names = {"x", "y", "z"};
  while (names.size() < width) names.push_back(absl::StrCat(names.size() + 1));
  return FindColumns(names, options);
}

}  // namespace rvsm
