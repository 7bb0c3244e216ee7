// A file's bytes, mapped into memory or read into it.
#ifndef RVSM_FILES_MAPPED_FILE_H_
#define RVSM_FILES_MAPPED_FILE_H_

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace rvsm {

// Copies share the mapping.
class MappedFile {
 public:
  // Errors name the file.
  static absl::StatusOr<MappedFile> Open(const std::filesystem::path& path);

  std::string_view bytes() const { return {data_.get(), size_}; }
  // Takes the pages read so far out of the process's memory. They come back if they are read again.
  void Evict() const;

 private:
  std::shared_ptr<const char> data_;
  size_t size_ = 0;
};

// For a file that may change while it is read, which a mapping would not survive, or for a pipe.
// The limit is 256 MiB.
absl::StatusOr<std::string> ReadWholeFile(const std::filesystem::path& path);

}  // namespace rvsm

#endif  // RVSM_FILES_MAPPED_FILE_H_
