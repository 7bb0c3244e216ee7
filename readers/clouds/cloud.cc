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
    {"#ROSBAG", "a recording, not one cloud"},
    {"SQLite format", "a recording, not one cloud"},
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

class MemoryCloud final : public Cloud {
 public:
  explicit MemoryCloud(BatchArrays arrays) : arrays_(std::move(arrays)) {}

 private:
  absl::StatusOr<bool> Next(Row& row) override {
    if (next_ == arrays_.points.size()) return false;
    std::ranges::copy(arrays_.points[next_], row.begin());
    row[kLabelPart] = arrays_.labels[next_++];
    return true;
  }
  std::string Place() const override { return absl::StrCat("point ", next_); }

  BatchArrays arrays_;
  size_t next_ = 0;
};

}  // namespace

std::unique_ptr<Cloud> CloudInMemory(BatchArrays arrays) {
  return std::make_unique<MemoryCloud>(std::move(arrays));
}

absl::Status Cloud::Read(size_t most, CloudPoints& out) {
  out.points.clear(), out.labels.clear(), out.confidences.clear(), out.times.clear();
  while (out.points.size() < most) {
    Row row;
    row.fill(NAN);
    const absl::StatusOr<bool> more = Next(row);
    if (!more.ok()) return Within(more.status(), Place());
    if (!*more) break;
    const bool finite = out.points.emplace_back(row[0], row[1], row[2]).allFinite();
    const double label = std::isnan(row[kLabelPart]) ? kNoLabel : row[kLabelPart];
    if (finite && !IsLabel(label))
      return Invalid(Place(), " has the label ", label,
                     "; labels must be 32-bit whole numbers. If these are no labels, give "
                     "--label-field none");
    out.labels.push_back(finite ? ToLabel(label) : 0);
    out.confidences.push_back(static_cast<float>(std::clamp(row[kConfidencePart], -1e9, 1e9)));
    out.times.push_back(row[kTimePart]);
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
