#include "readers/clouds/columns.h"

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/text/line_reader.h"

namespace rvsm {
namespace {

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
Columns ColumnsWhere(const std::vector<std::string>& names, Matches matches) {
  Columns found;
  for (size_t i = 0; i < names.size(); ++i) {
    if (matches(names[i])) found.push_back(i);
  }
  return found;
}

Columns AxisColumns(const std::vector<std::string>& names, int axis) {
  for (const char* wanted : kAxisNames[axis]) {
    Columns found = ColumnsWhere(names, [&](const auto& name) { return BareName(name) == wanted; });
    if (!found.empty()) return found;
  }
  const std::string letter = kAxisNames[axis][0];
  return ColumnsWhere(names, [&](const auto& name) {
    const std::string bare = BareName(name);
    return (axis == 2 && bare == "elev") || bare == "pos_" + letter || bare == "point_" + letter ||
           bare.ends_with("position." + letter) || bare == absl::StrCat("points:", axis);
  });
}

Columns LabelColumns(const std::vector<std::string>& names, const std::string& field) {
  if (field.empty()) return ColumnsWhere(names, IsLabelName);
  Columns found = ColumnsWhere(names, [&](const auto& name) { return name == field; });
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
  const std::string lower = LowerCase(name);
  const absl::string_view bare = absl::StripPrefix(lower, "scalar_");  // As CloudCompare adds.
  return bare == "label" || bare == "labels" || bare == "class" || bare == "classification" ||
         bare == "semantic";
}

bool NamesCoordinates(const std::vector<std::string>& names) {
  return std::ranges::none_of(std::array{0, 1, 2},
                              [&](int axis) { return AxisColumns(names, axis).empty(); });
}

absl::StatusOr<Columns> FindColumns(const std::vector<std::string>& names,
                                    const CloudOptions& options) {
  Columns columns;
  for (int axis = 0; axis < 3; ++axis) {
    const Columns found = AxisColumns(names, axis);
    if (found.size() != 1)
      return Invalid("expected one field ", kAxisNames[axis][0], " in metres, found ", found.size(),
                     " among ", ListOfFields(names));
    columns.push_back(found[0]);
  }
  if (!options.labelled) return columns;
  const Columns found = LabelColumns(names, options.label_field);
  if (found.empty() && !options.label_field.empty())
    return Invalid("there is no field ", Quoted(options.label_field), " among ",
                   ListOfFields(names));
  if (found.empty())
    return Invalid("there is no label field among ", ListOfFields(names),
                   "; name it with --label-field");
  if (found.size() > 1)
    return Invalid("both ", Quoted(names[found[0]]), " and ", Quoted(names[found[1]]),
                   " could be the label; choose one with --label-field");
  if (std::ranges::find(columns, found[0]) != columns.end())
    return Invalid("--label-field names a coordinate, ", Quoted(names[found[0]]));
  columns.push_back(found[0]);
  return columns;
}

}  // namespace rvsm
