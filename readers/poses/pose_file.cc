#include "readers/poses/pose_file.h"

#include "absl/strings/ascii.h"
#include "core/binning/batch_checks.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"
#include "readers/clouds/text_rows.h"
#include "readers/poses/pose_header.h"
#include "readers/text/csv_row.h"
#include "readers/text/label_number.h"
#include "readers/text/line_reader.h"
#include "readers/text/text_file.h"

namespace rvsm {
namespace {

using Numbers = std::vector<long double>;  // A double would round today's times.

// Of all the fields, or of some columns only.
absl::StatusOr<Numbers> ParseNumberRow(std::string_view line,
                                       const std::vector<size_t>& columns = {}) {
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

// Visits each row of numbers. Lines before the first that start with a letter are titles. Under one
// that names TUM's columns, the numbers come in TUM's order.
absl::Status ForEachNumberRow(const std::filesystem::path& path,
                              const std::function<absl::Status(const Numbers&)>& visit) {
  RVSM_ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  bool started = false;
  uint64_t w_first_line = 0;
  std::optional<PoseHeader> header;
  for (LineReader lines(text); lines.NextFilled().value_or(false);) {
    const std::string_view line = Trimmed(lines.line());
    const size_t first = line.find_first_not_of(";\t,| \"");
    if (first == std::string::npos) continue;
    const std::string word = LowerCase(line.substr(first, 3));
    const bool is_title =
        !started && absl::ascii_isalpha(word[0]) && word != "nan" && word != "inf";
    if (const auto comment = CommentOf(line); comment || is_title) {
      if (started) continue;
      const auto named = ParsePoseHeader(comment.value_or(line));
      RVSM_RETURN_IF_ERROR(Within(named.status(), path.string(), " line ", lines.number()));
      if (*named) header = *named;
      if (PutsWFirst(line)) w_first_line = lines.number();
      continue;
    }
    if (header && !started) header->FitTo(line);
    started = true;
    absl::StatusOr<Numbers> numbers =
        header ? ParseNumberRow(line, header->columns) : ParseNumberRow(line);
    if (header && numbers.ok()) header->ToTumRow(*numbers);
    if (!header && w_first_line > 0 && numbers.ok() && numbers->size() == 8)
      return Invalid(path.string(), " line ", w_first_line,
                     ": the header has qw before qx; name the columns time x y z qw qx qy qz");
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
  PoseFile file{path.string()};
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
  return file;
}

absl::StatusOr<std::optional<Eigen::Isometry3d>> PoseFile::At(int64_t time_ns,
                                                              const Warn& warn) const {
  // Motion capture repeats a time with poses that differ by its noise.
  constexpr double kNoiseM = 0.05, kNoiseRad = 0.035;
  std::optional<Eigen::Isometry3d> pose = PoseAt(trajectory, time_ns, warn);
  if (!pose) return pose;
  const auto after = std::min(
      std::ranges::lower_bound(trajectory, time_ns, {}, &TimedPose::time_ns), trajectory.end() - 1);
  const auto before = after == trajectory.begin() || after->time_ns == time_ns ? after : after - 1;
  for (const auto& used : {before, after}) {
    for (const TimedPose& twin :
         std::ranges::equal_range(trajectory, used->time_ns, {}, &TimedPose::time_ns)) {
      if ((twin.position - used->position).norm() > kNoiseM ||
          twin.rotation.angularDistance(used->rotation) > kNoiseRad)
        return Invalid(name, " has two different poses for the time ",
                       std::to_string(static_cast<double>(twin.time_ns) / 1e9),
                       "; write times with more digits");
    }
  }
  return pose;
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

absl::StatusOr<Camera> ReadIntrinsics(const std::filesystem::path& path) {
  std::vector<double> v;
  RVSM_RETURN_IF_ERROR(ForEachNumberRow(path, [&v](const Numbers& row) {
    v.insert(v.end(), row.begin(), row.end());
    return absl::OkStatus();
  }));
  Camera camera;
  if (v.size() == 6) {
    if (!IsLabel(v[4]) || !IsLabel(v[5]) || std::min(v[4], v[5]) < 1)
      return Invalid(path.string(), ": expected \"fx fy cx cy width height\", in whole pixels");
    camera.width = ToLabel(v[4]), camera.height = ToLabel(v[5]);
    v.resize(4);
  }
  if (v.size() != 4 && v.size() != 9 && v.size() != 16)
    return Invalid(path.string(), ": expected a 3x3 camera matrix or \"fx fy cx cy\", found ",
                   v.size(), " numbers");
  const size_t side = v.size() == 9 ? 3 : 4;
  if (v.size() > 4 && (v[1] != 0 || v[side] != 0 || v[2 * side] != 0 || v[2 * side + 1] != 0 ||
                       v[2 * side + 2] != 1))
    return Invalid(path.string(), ": expected the rows \"fx 0 cx\", \"0 fy cy\" and \"0 0 1\"");
  camera.fx = v[0], camera.fy = v[v.size() == 4 ? 1 : side + 1];
  camera.cx = v[2], camera.cy = v[v.size() == 4 ? 3 : side + 2];
  return camera;
}

}  // namespace rvsm
