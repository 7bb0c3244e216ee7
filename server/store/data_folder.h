// A data folder: its format version, its lock and the room on its disk.
#ifndef RVSM_SERVER_STORE_DATA_FOLDER_H_
#define RVSM_SERVER_STORE_DATA_FOLDER_H_

#include <filesystem>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace rvsm {

inline constexpr int kFormatVersion = 2;
inline constexpr char kFormatFile[] = "FORMAT";
inline constexpr char kDatabaseFolder[] = "db";

// Holds the folder's lock for as long as it lives. Thread-safe once it is no longer fresh.
class DataFolder {
 public:
  enum class IfMissing { kCreate, kFail };

  // One of a newer format is refused before anything is written.
  static absl::StatusOr<std::unique_ptr<DataFolder>> Open(const std::filesystem::path& path,
                                                          IfMissing if_missing);
  ~DataFolder();
  DataFolder(const DataFolder&) = delete;
  DataFolder& operator=(const DataFolder&) = delete;

  // Only a fresh folder may have its databases created: in any other, a missing one is damage.
  bool fresh() const { return fresh_; }
  absl::Status FinishCreating();

  // The newest format that anything in the folder may have.
  int format() const { return format_; }
  // Makes that kFormatVersion, after which older releases refuse the folder.
  absl::Status RaiseFormat();
  // Makes the names of the files and folders in it survive a power loss.
  absl::Status SyncEntries() const;

  const std::filesystem::path& path() const { return path_; }
  uint64_t SizeBytes() const;
  uint64_t FreeBytes() const;
  uint64_t DiskBytes() const;
  // Fails while the disk has only the room that checkpoints, compaction and a restart need, or
  // that share of it.
  absl::Status CheckRoom(double share = 1) const;

  static std::string FormatText();

 private:
  DataFolder(std::filesystem::path path, int descriptor)
      : path_(std::move(path)), descriptor_(descriptor) {}
  absl::Status ReadFormat();
  absl::Status WriteFormatText(const char* name) const;

  std::filesystem::path path_;
  int descriptor_;
  bool fresh_ = false;
  int format_ = kFormatVersion;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_DATA_FOLDER_H_
