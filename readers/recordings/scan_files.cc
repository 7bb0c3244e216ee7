#include "readers/recordings/scan_files.h"

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "core/status_macros.h"
#include "readers/poses/pose_file.h"
#include "readers/recordings/scans.h"
#include "readers/text/csv_row.h"
#include "readers/text/line_reader.h"

namespace rvsm {
namespace {

using Paths = std::vector<std::filesystem::path>;

// Pads whole numbers, but not the digits after a decimal point.
std::string SortingKey(const std::string& name) {
  std::string key;
  for (size_t at = 0; at < name.size();) {
    const size_t digits = std::min(name.find_first_not_of("0123456789", at), name.size()) - at;
    const bool fraction = at >= 2 && name[at - 1] == '.' && absl::ascii_isdigit(name[at - 2]);
    if (digits > 0 && digits < 24 && !fraction) key.append(24 - digits, '0');
    key.append(name, at, std::max<size_t>(digits, 1));
    at += std::max<size_t>(digits, 1);
  }
  return key;
}

std::string NumberEnding(const std::filesystem::path& file) {
  const std::string stem = file.stem().string();
  const size_t start = stem.find_first_of("0123456789", stem.find_last_not_of("0123456789.") + 1);
  return start == std::string::npos ? "" : stem.substr(start);
}

// Empty unless every name ends in a number of its own.
std::vector<size_t> NumbersInNames(const Paths& files) {
  std::vector<size_t> numbers;
  for (const auto& file : files) {
    size_t number = 0;
    if (!absl::SimpleAtoi(NumberEnding(file), &number) || number >= 100'000'000 ||
        (!numbers.empty() && number <= numbers.back()))
      return {};
    numbers.push_back(number);
  }
  return numbers;
}

// Empty unless every name ends in seconds with a point, or in a Unix time of 10, 13, 16 or 19
// digits, and they do not fall.
std::vector<int64_t> TimesInNames(const Paths& files) {
  std::vector<int64_t> times;
  for (const auto& file : files) {
    const std::string text = NumberEnding(file);
    long double seconds = ParseDecimal<long double>(text).value_or(NAN);
    if (text.find('.') == std::string::npos) {
      if (text.size() < 10 || text.size() % 3 != 1 || text[0] == '0') return {};
      for (size_t digits = text.size(); digits > 10; digits -= 3) seconds /= 1000;
    }
    const absl::StatusOr<int64_t> time_ns = ToNanoseconds(seconds);
    const std::string stem = file.stem().string(),
                      start = stem.substr(0, stem.size() - text.size());
    const bool ends_a_clock_time =
        seconds < 61 && start.size() >= 2 && absl::ascii_isdigit(start.end()[-2]);
    if (!time_ns.ok() || ends_a_clock_time || (!times.empty() && *time_ns < times.back()))
      return {};
    times.push_back(*time_ns);
  }
  return times;
}

// Each file's entry in a list: in order if there is one each, and otherwise by its name's number.
template <typename T>
absl::StatusOr<std::vector<T>> EntriesFor(const Paths& files, const std::vector<T>& list,
                                          const std::filesystem::path& from) {
  if (list.size() == files.size()) return list;
  const std::vector<size_t> numbers = NumbersInNames(files);
  if (numbers.empty() || numbers.back() >= list.size())
    return Invalid(
        from.string(), " has ", list.size(), " lines for ", files.size(),
        " scans; it needs one for each scan, or for each number up to that in the last one's name");
  std::vector<T> entries;
  for (const size_t number : numbers) entries.push_back(list[number]);
  return entries;
}

std::vector<int64_t> RegularTimes(const Paths& files) {
  const std::vector<size_t> numbers = NumbersInNames(files);
  std::vector<int64_t> times;
  for (size_t i = 0; i < files.size(); ++i)
    times.push_back(static_cast<int64_t>(numbers.empty() ? i : numbers[i]) * kScanPeriodNs);
  return times;
}

}  // namespace

absl::StatusOr<Paths> ListFiles(const std::filesystem::path& folder,
                                std::initializer_list<std::string_view> extensions) {
  std::vector<std::pair<std::string, std::filesystem::path>> found;
  std::error_code error;
  for (std::filesystem::directory_iterator it(folder, error); !error && it != end(it);
       it.increment(error)) {
    const std::filesystem::path& path = it->path();
    if (!path.filename().string().starts_with('.') &&
        std::ranges::find(extensions, ExtensionOf(path)) != extensions.end())
      found.emplace_back(SortingKey(path.stem().string()), path);
  }
  if (error) return absl::ErrnoToStatus(error.value(), "cannot read " + folder.string());
  std::ranges::sort(found);
  Paths files;
  for (auto& [key, path] : found) files.push_back(std::move(path));
  return files;
}

std::filesystem::path PosesOf(const std::filesystem::path& folder,
                              const RecordingOptions& options) {
  if (!options.poses.empty()) return options.poses;
  for (const char* name : {"poses.txt", "poses.csv", "groundtruth.txt"}) {
    if (std::error_code error; exists(folder / name, error)) return folder / name;
  }
  return {};
}

std::filesystem::path LabelFolderOf(const std::filesystem::path& folder,
                                    const RecordingOptions& options) {
  if (options.cloud.label_field == kNoField) return {};
  if (!options.labels.empty() && options.labels != "labels") return folder / options.labels;
  if (std::error_code error; exists(folder / "labels", error)) return folder / "labels";
  options.cloud.warn(folder.string() +
                     " has no labels folder, so its points are obstacles without a class; give "
                     "--labels with the folder that holds them, or --label-field none");
  return {};
}

absl::StatusOr<ScanFiles> PlaceScanFiles(const Paths& files, const std::filesystem::path& folder,
                                         const std::filesystem::path& poses,
                                         const RecordingOptions& options) {
  std::vector<int64_t> times = TimesInNames(files);
  if (std::error_code error; exists(folder / "times.txt", error)) {
    RVSM_ASSIGN_OR_RETURN(const std::vector<int64_t> listed, ReadTimes(folder / "times.txt"));
    RVSM_ASSIGN_OR_RETURN(times, EntriesFor(files, listed, folder / "times.txt"));
  }
  RVSM_ASSIGN_OR_RETURN(const PoseFile file, poses.empty() ? PoseFile() : ReadPoseFile(poses));
  std::vector<Eigen::Isometry3d> matrices;
  if (!poses.empty() && file.times.empty()) {
    RVSM_ASSIGN_OR_RETURN(matrices, EntriesFor(files, file.poses, poses));
  }
  // With more poses than scans, a name's number says nothing of which pose is meant.
  if (times.empty() && !file.times.empty() && file.times.size() != files.size())
    return Invalid(
        poses.string(), " has ", file.times.size(), " poses for ", files.size(),
        " scans, whose times are unknown; list them in times.txt, or name each file by its time");
  const bool timed = !times.empty() || !file.times.empty();
  if (times.empty()) times = file.times.empty() ? RegularTimes(files) : file.times;

  ScanFiles placed{{}, file.trajectory};
  for (size_t i = 0; i < files.size(); ++i) {
    RVSM_ASSIGN_OR_RETURN(const auto pose, matrices.empty() ? file.At(times[i], options.cloud.warn)
                                                            : std::optional(matrices[i]));
    if (pose || poses.empty())
      placed.scans.push_back({files[i], options.start_time_ns + times[i], pose});
    if (timed && !matrices.empty())
      placed.trajectory.push_back(
          {times[i], pose->translation(), Eigen::Quaterniond(pose->linear()).normalized()});
  }
  std::ranges::stable_sort(placed.trajectory, {}, &TimedPose::time_ns);
  RVSM_RETURN_IF_ERROR(
      ReportUnposed(placed.scans.size(), files.size(), poses.string(), options.cloud.warn));
  return placed;
}

}  // namespace rvsm
