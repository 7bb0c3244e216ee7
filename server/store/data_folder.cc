#include "server/store/data_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>

#include "core/status_macros.h"

namespace rvsm {
namespace fs = std::filesystem;
namespace {

// Stands in the folder from before its databases are created until it becomes the format file.
constexpr char kNewFormatFile[] = "FORMAT.new";
constexpr uint64_t kMaxReserveBytes = uint64_t{512} << 20;

}  // namespace

absl::StatusOr<std::unique_ptr<DataFolder>> DataFolder::Open(const fs::path& path,
                                                             IfMissing if_missing) {
  std::error_code error;
  if (if_missing == IfMissing::kCreate) fs::create_directories(path, error);
  if (error)
    return absl::ErrnoToStatus(error.value(), "cannot create data folder " + path.string());
  const int descriptor = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return absl::ErrnoToStatus(errno, "cannot open data folder " + path.string());
  std::unique_ptr<DataFolder> folder(new DataFolder(path, descriptor));
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) return absl::ErrnoToStatus(errno, "cannot lock " + path.string());
    return absl::FailedPreconditionError(
        absl::StrCat("data folder ", path.string(),
                     " is locked by another server; stop it or choose another --data"));
  }
  folder->fresh_ =
      if_missing == IfMissing::kCreate && !fs::exists(path / kFormatFile, error) &&
      (fs::exists(path / kNewFormatFile, error) || !fs::exists(path / kDatabaseFolder, error));
  RVSM_RETURN_IF_ERROR(folder->fresh_ ? folder->WriteFormatText(kNewFormatFile)
                                      : folder->ReadFormat());
  return folder;
}

DataFolder::~DataFolder() { close(descriptor_); }

absl::Status DataFolder::ReadFormat() {
  std::string product;
  format_ = 0;

  std::ifstream(path_ / kFormatFile) >> product >> format_;
  if (product != "rvsm" || format_ < 1) {
    return absl::FailedPreconditionError(absl::StrCat(
        path_.string(), " is not an rvsm data folder: its FORMAT file is missing or unreadable"));
  }
  if (format_ > kFormatVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat("data folder ", path_.string(), " has format ", format_,
                     " and this rvsm reads up to format ", kFormatVersion, "; upgrade rvsm"));
  }
  return absl::OkStatus();
}

std::string DataFolder::FormatText() { return absl::StrCat("rvsm ", kFormatVersion, "\n"); }

absl::Status DataFolder::FinishCreating() {
  if (!std::exchange(fresh_, false)) return absl::OkStatus();
  // The folder's own name may be new too, and those above it. One that cannot be read is not new.
  std::error_code error;
  for (fs::path above = fs::canonical(path_, error); above.has_relative_path();) {
    above = above.parent_path();
    const int parent = open(above.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (parent >= 0) fsync(parent), close(parent);
  }
  RVSM_RETURN_IF_ERROR(SyncEntries());
  if (renameat(descriptor_, kNewFormatFile, descriptor_, kFormatFile) == 0) return SyncEntries();
  return absl::ErrnoToStatus(errno, "cannot write to " + path_.string());
}

absl::Status DataFolder::RaiseFormat() {
  constexpr char kRaisedFormatFile[] = "FORMAT.raised";
  if (format_ == kFormatVersion) return absl::OkStatus();
  RVSM_RETURN_IF_ERROR(WriteFormatText(kRaisedFormatFile));
  if (renameat(descriptor_, kRaisedFormatFile, descriptor_, kFormatFile) != 0)
    return absl::ErrnoToStatus(errno, "cannot write to " + path_.string());
  format_ = kFormatVersion;
  return SyncEntries();
}

absl::Status DataFolder::SyncEntries() const {
  return fsync(descriptor_) == 0 ? absl::OkStatus()
                                 : absl::ErrnoToStatus(errno, "cannot write to " + path_.string());
}

absl::Status DataFolder::WriteFormatText(const char* name) const {
  const std::string text = FormatText();
  const int file = openat(descriptor_, name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
  const bool written = file >= 0 && write(file, text.data(), text.size()) == std::ssize(text) &&
                       fsync(file) == 0 && fsync(descriptor_) == 0;
  const int cause = errno;
  if (file >= 0) close(file);
  return written ? absl::OkStatus()
                 : absl::ErrnoToStatus(cause, "cannot write to " + path_.string());
}

uint64_t DataFolder::SizeBytes() const {
  uint64_t total = 0;
  std::error_code error;
  for (fs::recursive_directory_iterator it(path_, fs::directory_options::skip_permission_denied,
                                           error);
       !error && it != fs::end(it); it.increment(error)) {
    std::error_code gone;  // Compaction deletes files while they are being listed.
    const uint64_t size = it->file_size(gone);
    if (!gone) total += size;
  }
  return total;
}

uint64_t DataFolder::FreeBytes() const {
  std::error_code error;
  const fs::space_info space = fs::space(path_, error);
  return error ? 0 : space.available;
}

uint64_t DataFolder::DiskBytes() const {
  std::error_code error;
  const fs::space_info space = fs::space(path_, error);
  return error ? 0 : space.capacity;
}

absl::Status DataFolder::CheckRoom(double share) const {
  std::error_code error;
  const fs::space_info space = fs::space(path_, error);
  const auto reserve = static_cast<uint64_t>(
      share * static_cast<double>(std::min<uint64_t>(space.capacity / 5, kMaxReserveBytes)));
  if (error || space.available >= reserve) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("the server's disk is full (", space.available >> 20, " MiB free, and it keeps ",
                   reserve >> 20, " in reserve); ingest resumes when there is room"));
}

}  // namespace rvsm
