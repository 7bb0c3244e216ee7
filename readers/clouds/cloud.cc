#include "readers/clouds/cloud.h"

#include "core/status_macros.h"
#include "readers/text/label_number.h"
#include "readers/text/line_reader.h"

namespace rvsm {
namespace {

// Formats that people try, by their first bytes.
constexpr std::pair<std::string_view, const char*> kOtherFormats[] = {
    {"LASF", "a LAS file; convert it to PLY, as `pdal translate` does"},
    {"ASTM-E57", "an E57 file; convert it to PLY"},
    {"#ROSBAG", "a ROS 1 bag; convert it to MCAP, as `rosbags-convert` does"},
    {"SQLite format", "an SQLite bag; convert it to MCAP, as `ros2 bag convert` does"},
    {"\x89MCAP", "a recording, not one cloud"},
    {"\x89PNG", "a picture, not a cloud"},
    {"\x1F\x8B", "compressed with gzip; unpack it first"},
    {"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it first"},
    {"PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"},
};

// In lower case, of the first line that is not a comment.
std::string FirstWord(std::string_view bytes) {
  LineReader lines(bytes.substr(0, 4096));
  while (lines.NextFilled().value_or(false)) {
    const std::string_view line = Trimmed(lines.line());
    if (!line.starts_with('#')) return LowerCase(line.substr(0, line.find_first_of(" \t")));
  }
  return "";
}

}  // namespace

absl::Status Cloud::Read(size_t most, BatchArrays& out) {
  out.map_points.clear();
  out.labels.clear();
  for (Row row{}; out.labels.size() < most;) {
    const absl::StatusOr<bool> more = Next(row);
    if (!more.ok()) return Within(more.status(), Place());
    if (!*more) break;
    const bool finite = out.map_points.emplace_back(row[0], row[1], row[2]).allFinite();
    if (finite && !IsLabel(row[3]))
      return Invalid(Place(), " has the label ", row[3], "; labels must be 32-bit whole numbers");
    out.labels.push_back(finite ? ToLabel(row[3]) : 0);
  }
  file_.Evict();
  return absl::OkStatus();
}

CloudOrError OpenCloud(const std::filesystem::path& path, const CloudOptions& options) {
  RVSM_ASSIGN_OR_RETURN(const MappedFile file, MappedFile::Open(path));
  const std::string name = path.string(), extension = ExtensionOf(path);
  for (const auto& [magic, what] : kOtherFormats) {
    if (file.bytes().starts_with(magic)) return Invalid(name, " is ", what);
  }
  if (file.bytes().starts_with("\x93NUMPY") || extension == ".npy") return OpenNpy(path, options);
  const std::string word = FirstWord(file.bytes());
  if (word == "ply") return OpenPly(file, name, options);
  const bool is_table = extension == ".csv" || extension == ".xyz";  // Its title may be anything.
  if (extension == ".pcd" || (!is_table && (word == "version" || word == "fields")))
    return OpenPcd(file, name, options);
  if (extension == ".ply") return OpenPly(file, name, options);
  if (extension == ".bin")
    return Invalid(name, " has neither labels nor a pose; give its sequence's folder");
  return OpenCsv(file, name, options);
}

}  // namespace rvsm
