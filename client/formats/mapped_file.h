// A file's bytes, mapped into memory.
#ifndef RVSM_CLIENT_FORMATS_MAPPED_FILE_H_
#define RVSM_CLIENT_FORMATS_MAPPED_FILE_H_

#include <filesystem>
#include <memory>
#include <string_view>

#include "absl/status/statusor.h"

namespace rvsm {

// Copies share the mapping.
class MappedFile {
 public:
  // Errors name the file.
  static absl::StatusOr<MappedFile> Open(const std::filesystem::path& path);

  std::string_view bytes() const { return {data_.get(), size_}; }

 private:
  std::shared_ptr<const char> data_;
  size_t size_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_CLIENT_FORMATS_MAPPED_FILE_H_
