#include "files/output_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "core/status_macros.h"

namespace rvsm {

OutputFile::OutputFile(std::filesystem::path path, Access access) : path_(std::move(path)) {
  // A device, a pipe or a link must be written through, not replaced.
  struct stat old {};
  const bool exists = lstat(path_.c_str(), &old) == 0, replaces = exists && S_ISREG(old.st_mode);
  if (!exists || replaces) partial_ = absl::StrCat(path_.string(), ".", getpid(), ".partial");
  const int descriptor =
      open((partial_.empty() ? path_ : partial_).c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC,
           access == Access::kOwnerOnly ? 0600 : 0666);
  if (descriptor >= 0) file_ = fdopen(descriptor, "wb");
  Check(file_ != nullptr);
  if (file_ == nullptr || !replaces) return;
  // Not every user may give a file away, and not every file system has permissions.
  std::ignore = fchown(descriptor, old.st_uid, old.st_gid);
  fchmod(descriptor, old.st_mode & 0777);
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
  if (!partial_.empty()) std::remove(partial_.c_str());
}

void OutputFile::Check(bool succeeded) {
  if (!succeeded) status_.Update(absl::ErrnoToStatus(errno, "cannot write " + path_.string()));
}

absl::Status OutputFile::Write(std::string_view bytes) {
  if (status_.ok() && !bytes.empty()) Check(std::fwrite(bytes.data(), bytes.size(), 1, file_) == 1);
  return status_;
}

absl::Status OutputFile::RewriteStart(std::string_view bytes) {
  if (status_.ok()) Check(std::fseek(file_, 0, SEEK_SET) == 0);
  return Write(bytes);
}

absl::Status OutputFile::Commit() {
  if (status_.ok()) Check(std::fclose(std::exchange(file_, nullptr)) == 0);
  if (status_.ok() && !partial_.empty()) Check(std::rename(partial_.c_str(), path_.c_str()) == 0);
  return status_;
}

absl::Status OutputFile::CommitDurably() {
  if (partial_.empty()) return Commit();
  if (status_.ok()) Check(std::fflush(file_) == 0 && fsync(fileno(file_)) == 0);
  RVSM_RETURN_IF_ERROR(Commit());
  const int folder = open((path_.parent_path() / ".").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  Check(folder >= 0 && fsync(folder) == 0);
  if (folder >= 0) close(folder);
  return status_;
}

absl::Status WriteFile(const std::filesystem::path& path, std::string_view bytes) {
  OutputFile file(path);
  RVSM_RETURN_IF_ERROR(file.Write(bytes));
  return file.Commit();
}

}  // namespace rvsm
