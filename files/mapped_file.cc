#include "files/mapped_file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "absl/cleanup/cleanup.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr size_t kLeastMappedBytes = 1 << 16;  // Smaller files are quicker to read.

}  // namespace

absl::StatusOr<MappedFile> MappedFile::Open(const std::filesystem::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor < 0) return absl::ErrnoToStatus(errno, "cannot read " + path.string());
  const absl::Cleanup close_file = [descriptor] { close(descriptor); };
  struct stat facts {};
  if (fstat(descriptor, &facts) != 0 || !S_ISREG(facts.st_mode)) {
    return Invalid("cannot read ", path.string(), ": it is not a regular file");
  }
  MappedFile file;
  file.size_ = facts.st_size;
  if (file.size_ < kLeastMappedBytes) {
    char* copy = new char[file.size_];
    file.data_.reset(copy, std::default_delete<char[]>());
    const ssize_t count = TEMP_FAILURE_RETRY(read(descriptor, copy, file.size_));
    if (count < 0) return absl::ErrnoToStatus(errno, "cannot read " + path.string());
    file.size_ = count;
    return file;
  }
  void* data = mmap(nullptr, file.size_, PROT_READ, MAP_PRIVATE, descriptor, 0);
  if (data == MAP_FAILED) return absl::ErrnoToStatus(errno, "cannot read " + path.string());
  file.data_.reset(static_cast<const char*>(data),
                   [data, size = file.size_](const char*) { munmap(data, size); });
  return file;
}

void MappedFile::Evict() const {
  if (size_ >= kLeastMappedBytes) madvise(const_cast<char*>(data_.get()), size_, MADV_DONTNEED);
}

absl::StatusOr<std::string> ReadWholeFile(const std::filesystem::path& path) {
  constexpr size_t kMaxBytes = size_t{256} << 20, kPieceBytes = 1 << 16;
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return absl::ErrnoToStatus(errno, "cannot read " + path.string());
  const absl::Cleanup close_file = [descriptor] { close(descriptor); };
  std::string bytes;
  for (size_t size = 0; size <= kMaxBytes;) {
    bytes.resize(size + kPieceBytes);
    const ssize_t count = TEMP_FAILURE_RETRY(read(descriptor, &bytes[size], kPieceBytes));
    if (count < 0) return absl::ErrnoToStatus(errno, "cannot read " + path.string());
    if (count == 0) return bytes.erase(size);
    size += count;
  }
  return Invalid(path.string(), " is over the limit of 256 MiB");
}

}  // namespace rvsm
