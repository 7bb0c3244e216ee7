#include "readers/poses/pose_file.h"

#include "absl/strings/ascii.h"
#include "core/binning/batch_checks.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/clouds/text_rows.h"
#include "readers/text/csv_row.h"
#include "readers/text/line_reader.h"
#include "readers/text/text_file.h"

namespace rvsm {
namespace {

using Numbers = std::vector<long double>;  // A double would round today's times.

// Of all the fields, or of some columns only.
absl::StatusOr<Numbers> ParseNumberRow(std::string_view line, const Columns& columns = {}) {
  std::vector<std::string_view> fields;
  for (const char separator : kSeparators) {
    SplitDataRow(line, separator, fields);
    while (!fields.empty() && fields.back().empty()) fields.pop_back();
    Numbers numbers;
    for (size_t i = 0; i < (columns.empty() ? fields.size() : columns.size()); ++i) {
      const size_t at = columns.empty() ? i : columns[i];
      numbers.push_back(at < fields.size() ? ParseDecimal<long double>(fields[at]).value_or(NAN)
                                           : NAN);
    }
    if (std::ranges::all_of(numbers, [](long double number) { return std::abs(number) < 1e300; }))
      return numbers;
  }
  RVSM_ASSIGN_OR_RETURN(const std::vector<double> numbers, ParseNumbers(line));
  if (!columns.empty())
    return Invalid("expected a number for each of the header's columns, found ", Quoted(line));
  return Numbers(numbers.begin(), numbers.end());
}

// In lower case, and without what separates the words of a name.
std::vector<std::string> HeaderNames(std::string_view header, char separator) {
  std::vector<std::string> names = SplitRow(LowerCase(header), separator);
  for (std::string& name : names)
    std::erase_if(name, [](char c) { return !absl::ascii_isalnum(c); });
  return names;
}

// Where a header has time, x, y, z, qx, qy, qz and qw. Empty if it lacks any.
absl::StatusOr<Columns> TumColumns(std::string_view header) {
  using Spellings = std::vector<std::string>;
  std::vector<Spellings> wanted = {{"time", "timestamp", "stamp", "t"}};
  for (const std::string axis : {"x", "y", "z"})
    wanted.push_back({axis, "t" + axis, "p" + axis, "pos" + axis, "position" + axis});
  for (const std::string axis : {"x", "y", "z", "w"})
    wanted.push_back({"q" + axis, "quat" + axis, "orientation" + axis});
  for (const char separator : kSeparators) {
    const std::vector<std::string> names = HeaderNames(header, separator);
    Columns columns;
    for (const Spellings& spellings : wanted)
      columns.push_back(std::ranges::find_first_of(names, spellings) - names.begin());
    if (std::ranges::max(columns) < names.size()) return columns;
    if (names.size() >= 4 && names.back().ends_with('z') && names.end()[-4].ends_with('w'))
      return Invalid("the header has qw before qx; name the columns time x y z qw qx qy qz");
  }
  return Columns();
}

// Visits each row of numbers. Lines before the first that start with a letter are titles. Under one
// that names TUM's columns, the numbers come in TUM's order.
absl::Status ForEachNumberRow(const std::filesystem::path& path,
                              const std::function<absl::Status(const Numbers&)>& visit) {
  RVSM_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  bool started = false;
  Columns columns;
  for (LineReader lines(text); lines.NextFilled().value_or(false);) {
    const std::string_view line = Trimmed(lines.line());
    const size_t first = line.find_first_not_of(";\t,| \"");
    if (first == std::string::npos) continue;
    const std::string word = LowerCase(line.substr(first, 3));
    const bool is_title =
        !started && absl::ascii_isalpha(word[0]) && word != "nan" && word != "inf";
    if (const auto comment = CommentOf(line); comment || is_title) {
      if (started) continue;
      const absl::StatusOr<Columns> named = TumColumns(comment.value_or(line));
      RVSM_RETURN_IF_ERROR(Within(named.status(), path.string(), " line ", lines.number()));
      if (!named->empty()) columns = *named;
      continue;
    }
    started = true;
    const absl::StatusOr<Numbers> numbers = ParseNumberRow(line, columns);
    RVSM_RETURN_IF_ERROR(Within(numbers.ok() ? visit(*numbers) : numbers.status(), path.string(),
                                " line ", lines.number()));
  }
  return started ? absl::OkStatus() : Invalid(path.string(), " holds no numbers");
}

absl::StatusOr<Eigen::Isometry3d> ParseMatrix(const Numbers& row, const char* alternative = "") {
  const std::vector<double> numbers(row.begin(), row.end());
  const bool square =
      numbers.size() == 16 && Eigen::Vector4d(&numbers[12]) == Eigen::Vector4d::UnitW();
  if (numbers.size() != 12 && !square)
    return Invalid("expected 12 numbers (a 3x4 matrix, row by row)", alternative, ", found ",
                   numbers.size());
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
  pose.affine() = Eigen::Matrix<double, 3, 4, Eigen::RowMajor>(numbers.data());
  RVSM_RETURN_IF_ERROR(ValidatePose(pose));
  return pose;
}

absl::StatusOr<TimedPose> ParseTumLine(const Numbers& row) {
  if (row.size() != 8)
    return Invalid("expected 8 numbers (time x y z qx qy qz qw), found ", row.size());
  RVSM_ASSIGN_OR_RETURN(const int64_t time_ns, ToNanoseconds(row[0]));
  const std::vector<double> v(row.begin(), row.end());
  return MakeTimedPose(time_ns, {v[1], v[2], v[3]}, {v[7], v[4], v[5], v[6]});
}

}  // namespace

absl::StatusOr<PoseFile> ReadPoseFile(const std::filesystem::path& path) {
  PoseFile file;
  const auto add = [&](const Numbers& row) {
    if (file.poses.empty() ? row.size() != 8 : file.times.empty()) {
      RVSM_ASSIGN_OR_RETURN(
          const Eigen::Isometry3d pose,
          ParseMatrix(row, file.poses.empty() ? " or 8 (time x y z qx qy qz qw)" : ""));
      file.poses.push_back(pose);
      return absl::OkStatus();
    }
    RVSM_ASSIGN_OR_RETURN(const TimedPose pose, ParseTumLine(row));
    file.poses.push_back(pose.isometry());
    file.times.push_back(pose.time_ns);
    file.trajectory.push_back(pose);
    return absl::OkStatus();
  };
  RVSM_RETURN_IF_ERROR(ForEachNumberRow(path, add));
  std::ranges::stable_sort(file.trajectory, {}, &TimedPose::time_ns);
  const auto clash =
      std::ranges::adjacent_find(file.trajectory, [](const TimedPose& a, const TimedPose& b) {
        return a.time_ns == b.time_ns && ((a.position - b.position).norm() > 0.01 ||
                                          a.rotation.angularDistance(b.rotation) > 0.001);
      });
  if (clash != file.trajectory.end())
    return Invalid(path.string(), " has two different poses for the time ",
                   std::to_string(static_cast<double>(clash->time_ns) / 1e9),
                   "; write times with more digits");
  return file;
}

absl::StatusOr<std::vector<int64_t>> ReadTimes(const std::filesystem::path& path) {
  std::vector<int64_t> times;
  RVSM_RETURN_IF_ERROR(ForEachNumberRow(path, [&times](const Numbers& row) {
    if (row.size() != 1)
      return Invalid("expected one time in seconds, found ", row.size(), " numbers");
    RVSM_ASSIGN_OR_RETURN(times.emplace_back(), ToNanoseconds(row[0]));
    return absl::OkStatus();
  }));
  return times;
}

absl::StatusOr<Eigen::Isometry3d> ReadCameraFromLidar(const std::filesystem::path& path) {
  RVSM_ASSIGN_OR_RETURN(const std::vector<TextLine> lines, ReadTextLines(path));
  for (const TextLine& line : lines) {
    if (!line.text.starts_with("Tr:")) continue;
    const absl::StatusOr<Numbers> row = ParseNumberRow(line.text.substr(3));
    absl::StatusOr<Eigen::Isometry3d> pose = row.ok() ? ParseMatrix(*row) : row.status();
    RVSM_RETURN_IF_ERROR(Within(pose.status(), path.string(), " line ", line.number));
    return pose;
  }
  return Invalid(path.string(),
                 " has no \"Tr:\" line; it comes with KITTI's separate calibration download");
}

absl::StatusOr<Intrinsics> ReadIntrinsics(const std::filesystem::path& path) {
  std::vector<double> v;
  RVSM_RETURN_IF_ERROR(ForEachNumberRow(path, [&v](const Numbers& row) {
    v.insert(v.end(), row.begin(), row.end());
    return absl::OkStatus();
  }));
  if (v.size() != 4 && v.size() != 9 && v.size() != 16)
    return Invalid(path.string(), ": expected a 3x3 camera matrix or \"fx fy cx cy\", found ",
                   v.size(), " numbers");
  const size_t side = v.size() == 9 ? 3 : 4;
  if (v.size() > 4 && (v[1] != 0 || v[side] != 0 || v[2 * side] != 0 || v[2 * side + 1] != 0 ||
                       v[2 * side + 2] != 1))
    return Invalid(path.string(), ": expected the rows \"fx 0 cx\", \"0 fy cy\" and \"0 0 1\"");
  const Intrinsics k = v.size() == 4 ? Intrinsics{v[0], v[1], v[2], v[3]}
                                     : Intrinsics{v[0], v[side + 1], v[2], v[side + 2]};
  if (std::abs(k.fx) < 2 || std::abs(k.fy) < 2)
    return Invalid(path.string(), ": the focal lengths are ", k.fx, " and ", k.fy,
                   "; they must be in pixels");
  return k;
}

}  // namespace rvsm
