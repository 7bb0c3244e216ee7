#include "server/store/data_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>

#include "core/status_macros.h"

namespace rvsm {
namespace fs = std::filesystem;

absl::StatusOr<std::unique_ptr<DataFolder>> DataFolder::Open(const fs::path& path) {
  std::error_code error;
  fs::create_directories(path, error);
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
  const bool fresh = !fs::exists(path / "FORMAT", error) && !fs::exists(folder->database(), error);
  RVSM_RETURN_IF_ERROR(fresh ? folder->WriteFormat() : folder->CheckFormat());
  return folder;
}

DataFolder::~DataFolder() { close(descriptor_); }

absl::Status DataFolder::CheckFormat() const {
  std::string product;
  int version = 0;
  std::ifstream(path_ / "FORMAT") >> product >> version;
  if (product != "rvsm" || version < 1) {
    return absl::FailedPreconditionError(absl::StrCat(
        path_.string(), " is not an rvsm data folder: its FORMAT file is missing or unreadable"));
  }
  if (version > kFormatVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat("data folder ", path_.string(), " has format ", version,
                     " and this rvsm reads up to format ", kFormatVersion, "; upgrade rvsm"));
  }
  return absl::OkStatus();
}

absl::Status DataFolder::WriteFormat() const {
  const std::string text = absl::StrCat("rvsm ", kFormatVersion, "\n");
  const int file =
      openat(descriptor_, "FORMAT.new", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
  const bool written =
      file >= 0 && write(file, text.data(), text.size()) == std::ssize(text) && fsync(file) == 0 &&
      renameat(descriptor_, "FORMAT.new", descriptor_, "FORMAT") == 0 && fsync(descriptor_) == 0;
  const int cause = errno;
  if (file >= 0) close(file);
  return written ? absl::OkStatus()
                 : absl::ErrnoToStatus(cause, "cannot write to " + path_.string());
}

uint64_t DataFolder::SizeBytes() const {
  uint64_t total = 0;
  std::error_code error;
  for (fs::directory_iterator it(database(), error); !error && it != fs::end(it);
       it.increment(error)) {
    std::error_code gone;  // Compaction deletes files while they are being listed.
    const uint64_t size = it->file_size(gone);
    if (!gone) total += size;
  }
  return total;
}

}  // namespace rvsm
