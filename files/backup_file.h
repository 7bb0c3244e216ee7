// A data folder in one file, with checksums. docs/storage.md gives the layout.
#ifndef RVSM_FILES_BACKUP_FILE_H_
#define RVSM_FILES_BACKUP_FILE_H_

#include <filesystem>
#include <functional>
#include <string_view>

#include "absl/status/statusor.h"
#include "files/output_file.h"

namespace rvsm {

// The file appears on Finish, whole and synced. Not thread-safe.
class BackupWriter {
 public:
  explicit BackupWriter(const std::filesystem::path& path)
      : file_(path, OutputFile::Access::kOwnerOnly) {}

  absl::Status Begin();
  // Appends to the data folder's file of that name.
  absl::Status Add(std::string_view name, std::string_view data);
  // Returns the size.
  absl::StatusOr<uint64_t> Finish();

 private:
  OutputFile file_;
  uint64_t checksum_ = 0, size_ = 0;
};

// Gives each piece once its checksum has passed. A name never leads out of the data folder.
absl::Status ReadBackup(
    const std::filesystem::path& path,
    const std::function<absl::Status(const std::string& name, std::string_view data)>& receive);

// Unpacks a backup into a folder that is empty or missing. After an error it is left empty.
absl::Status RestoreBackup(const std::filesystem::path& path, const std::filesystem::path& folder);

}  // namespace rvsm

#endif  // RVSM_FILES_BACKUP_FILE_H_
