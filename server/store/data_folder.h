// A data folder: its format version and its lock.
#ifndef RVSM_SERVER_STORE_DATA_FOLDER_H_
#define RVSM_SERVER_STORE_DATA_FOLDER_H_

#include <filesystem>
#include <memory>

#include "absl/status/statusor.h"

namespace rvsm {

inline constexpr int kFormatVersion = 1;

// Holds the folder's lock for as long as it lives.
class DataFolder {
 public:
  // Creates the folder if needed. One of a newer format is refused before anything is written.
  static absl::StatusOr<std::unique_ptr<DataFolder>> Open(const std::filesystem::path& path);
  ~DataFolder();
  DataFolder(const DataFolder&) = delete;
  DataFolder& operator=(const DataFolder&) = delete;

  std::filesystem::path database() const { return path_ / "db"; }
  uint64_t SizeBytes() const;

 private:
  DataFolder(std::filesystem::path path, int descriptor)
      : path_(std::move(path)), descriptor_(descriptor) {}
  absl::Status CheckFormat() const;
  absl::Status WriteFormat() const;

  std::filesystem::path path_;
  int descriptor_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_DATA_FOLDER_H_
