// Writes a file so that it appears whole or not at all.
#ifndef RVSM_FILES_OUTPUT_FILE_H_
#define RVSM_FILES_OUTPUT_FILE_H_

#include <cstdio>
#include <filesystem>
#include <span>
#include <string_view>

#include "absl/status/status.h"

namespace rvsm {

// Whatever was at the path stays there until Commit. Not thread-safe.
class OutputFile {
 public:
  // For a new file. One that replaces another takes over its owner and permissions.
  enum class Access { kUsual, kOwnerOnly };

  explicit OutputFile(std::filesystem::path path, Access access = Access::kUsual);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  // Each returns the first error so far.
  absl::Status Write(std::string_view bytes);
  absl::Status RewriteStart(std::string_view bytes);  // As the last write. Not for a pipe.
  absl::Status Commit();
  absl::Status CommitDurably();  // The file then survives a power loss.

  template <typename T>
  absl::Status WriteArray(std::span<const T> values) {
    return Write({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
  }

 private:
  void Check(bool succeeded);

  std::filesystem::path path_, partial_;
  std::FILE* file_ = nullptr;
  absl::Status status_;
};

absl::Status WriteFile(const std::filesystem::path& path, std::string_view bytes);

}  // namespace rvsm

#endif  // RVSM_FILES_OUTPUT_FILE_H_
