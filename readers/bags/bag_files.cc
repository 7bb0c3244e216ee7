#include "readers/bags/bag_files.h"

#include <fcntl.h>
#include <unistd.h>

#include <map>

#include "absl/cleanup/cleanup.h"
#include "core/status_macros.h"
#include "readers/bags/unpacking.h"
#include "readers/recordings/scan_files.h"
#include "readers/text/line_reader.h"

namespace rvsm {
namespace {

constexpr std::string_view kRos1Magic = "#ROSBAG";
constexpr uint64_t kMostZstdExpansion = 2'000;  // Of a whole file.

bool HasBagExtension(const std::filesystem::path& path) {
  return ExtensionOf(path) == ".mcap" || ExtensionOf(path) == ".db3";
}

std::filesystem::path WithoutZstd(const std::filesystem::path& path) {
  const bool packed = ExtensionOf(path) == ".zstd" || ExtensionOf(path) == ".zst";
  return packed ? path.parent_path() / path.stem() : path;
}

absl::Status UnpackToFile(const MappedFile& packed, int descriptor, const std::string& no_room) {
  uint64_t total = 0;
  return UnpackZstd(packed.bytes(), [&](std::string_view piece) {
    if ((total + piece.size()) >> 24 != total >> 24) packed.Evict();
    total += piece.size();
    if (total > kMostZstdExpansion * packed.bytes().size())
      return Invalid("it unpacks to more than ", kMostZstdExpansion,
                     " times its size; unpack it with `zstd -d`");
    while (!piece.empty()) {
      const ssize_t count = TEMP_FAILURE_RETRY(write(descriptor, piece.data(), piece.size()));
      if (count < 0) return absl::ErrnoToStatus(errno, no_room);
      piece.remove_prefix(count);
    }
    return absl::OkStatus();
  });
}

// The copy loses its name before it is filled, so nothing is left if the program is killed.
BagFileOrError OpenPacked(const MappedFile& packed, const std::string& name) {
  std::error_code error;
  const std::filesystem::path folder = std::filesystem::temp_directory_path(error);
  const std::string no_room = "cannot unpack it in the temporary folder, which TMPDIR names";
  if (error) return Within(absl::ErrnoToStatus(error.value(), no_room), name);
  std::string path = folder / "rvsm-bag-XXXXXX";
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor < 0) return Within(absl::ErrnoToStatus(errno, no_room), name);
  const absl::Cleanup close_copy = [descriptor] { close(descriptor); };
  unlink(path.c_str());
  RVSM_RETURN_IF_ERROR(Within(UnpackToFile(packed, descriptor, no_room), name));
  const std::filesystem::path nameless = absl::StrCat("/proc/self/fd/", descriptor);
  RVSM_ASSIGN_OR_RETURN(MappedFile copy, MappedFile::Open(nameless));
  if (!copy.bytes().starts_with(kSqliteMagic)) return OpenMcap(std::move(copy), name);
  // These two bytes tell SQLite that there is no write-ahead log to look for.
  if (pwrite(descriptor, "\1\1", 2, 18) != 2)
    return Within(absl::ErrnoToStatus(errno, no_room), name);
  RVSM_ASSIGN_OR_RETURN(copy, MappedFile::Open(nameless));
  return OpenSqliteBag(std::move(copy), name);
}

BagFileOrError OpenBagFile(const std::filesystem::path& path) {
  RVSM_ASSIGN_OR_RETURN(MappedFile file, MappedFile::Open(path));
  const std::string name = path.string();
  if (file.bytes().starts_with(kRos1Magic))
    return Invalid(name, " is a ROS 1 bag; `rosbags-convert --src ", name,
                   " --dst FOLDER --dst-storage mcap` makes a ROS 2 bag of it");
  if (file.bytes().starts_with(kZstdMagic)) return OpenPacked(file, name);
  if (file.bytes().starts_with(kMcapMagic)) return OpenMcap(std::move(file), name);
  if (file.bytes().starts_with(kSqliteMagic)) return OpenSqliteBag(path, name);
  return Invalid(name, " is not an MCAP file or an SQLite file");
}

}  // namespace

bool IsBagFile(const std::filesystem::path& path) {
  if (HasBagExtension(WithoutZstd(path)) || path.filename() == "metadata.yaml") return true;
  const absl::StatusOr<MappedFile> file = MappedFile::Open(path);
  return file.ok() &&
         std::ranges::any_of(std::array{kMcapMagic, kSqliteMagic, kRos1Magic},
                             [&](auto magic) { return file->bytes().starts_with(magic); });
}

absl::StatusOr<std::vector<std::filesystem::path>> ListBagFiles(
    const std::filesystem::path& folder) {
  RVSM_ASSIGN_OR_RETURN(const auto found, ListFiles(folder, {".mcap", ".db3", ".zstd", ".zst"}));
  std::vector<std::filesystem::path> files;
  std::map<std::filesystem::path, size_t> by_stem;
  for (const std::filesystem::path& path : found) {
    const std::filesystem::path plain = WithoutZstd(path);
    if (!HasBagExtension(plain)) continue;
    const auto [twin, added] = by_stem.emplace(plain.stem(), files.size());
    if (added) files.emplace_back();
    if (added || plain == path) files[twin->second] = path;
  }
  return files;
}

absl::StatusOr<BagFiles> BagFiles::Find(const std::filesystem::path& path) {
  BagFiles files;
  files.paths_ = {path};
  const bool is_metadata = path.filename() == "metadata.yaml";
  if (std::error_code error; is_metadata || is_directory(path, error)) {
    RVSM_ASSIGN_OR_RETURN(files.paths_,
                          ListBagFiles(is_metadata ? absolute(path, error).parent_path() : path));
  }
  if (files.paths_.empty()) return Invalid(path.string(), " has no *.mcap or *.db3 beside it");
  return files;
}

BagFiles BagFiles::Of(std::unique_ptr<BagFile> file) {
  BagFiles files;
  files.paths_.emplace_back();
  files.open_.emplace_front(0, std::move(file));
  return files;
}

absl::StatusOr<BagFile*> BagFiles::Open(size_t file) {
  const auto it =
      std::ranges::find_if(open_, [file](const auto& one) { return one.first == file; });
  if (it != open_.end()) {
    open_.splice(open_.begin(), open_, it);
  } else {
    if (open_.size() == 2) open_.pop_back();
    RVSM_ASSIGN_OR_RETURN(std::unique_ptr<BagFile> opened, OpenBagFile(paths_[file]));
    open_.emplace_front(file, std::move(opened));
  }
  return open_.front().second.get();
}

absl::StatusOr<std::string_view> BagFiles::Plain(std::string_view message) {
  if (!message.starts_with(kZstdMagic)) return message;  // CDR starts with a zero.
  unpacked_.clear();
  RVSM_RETURN_IF_ERROR(UnpackZstd(message, [this](std::string_view piece) {
    return unpacked_.append(piece).size() > kMaxBagRecordBytes
               ? Invalid("the message is over the limit of 1 GiB")
               : absl::OkStatus();
  }));
  return unpacked_;
}

absl::Status BagFiles::ForEachMessage(size_t file, const BagFile::Filter& wanted,
                                      const BagFile::Visitor& visit) {
  RVSM_ASSIGN_OR_RETURN(BagFile* const opened, Open(file));
  return opened->ForEachMessage(wanted, [&](BagFile::Message message) {
    constexpr int64_t kLatestNs = 4'500'000'000'000'000'000;  // So that two can be added.
    message.log_time_ns = std::clamp<int64_t>(message.log_time_ns, 0, kLatestNs);
    RVSM_ASSIGN_OR_RETURN(message.data, Plain(message.data));
    return visit(message);
  });
}

absl::StatusOr<std::string_view> BagFiles::Fetch(size_t file, const BagFile::Address& address) {
  RVSM_ASSIGN_OR_RETURN(BagFile* const opened, Open(file));
  RVSM_ASSIGN_OR_RETURN(const std::string_view message, opened->Fetch(address));
  return Plain(message);
}

std::string BagFiles::Place(size_t file, const BagFile::Address& address) {
  const absl::StatusOr<BagFile*> opened = Open(file);
  return opened.ok() ? (*opened)->Place(address) : paths_[file].string();
}

}  // namespace rvsm
