// A small file beside a database that says how far its writes were synced. RocksDB alone cannot
// tell a write-ahead log that was deleted or cut short from one that a crash ended.
#ifndef RVSM_SERVER_STORE_SYNC_RECORD_H_
#define RVSM_SERVER_STORE_SYNC_RECORD_H_

#include <array>
#include <filesystem>
#include <memory>
#include <optional>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/mutex_lock.h"

namespace rocksdb {
class DB;
class WriteBatch;
}  // namespace rocksdb

namespace rvsm {

struct Synced {
  // RocksDB's sequence numbers after the last synced write, and after the one before.
  uint64_t sequence = 0, earlier_sequence = 0;
  std::array<uint64_t, 32> logs{};  // The numbers of the latest write-ahead logs, newest first.
};

// The file is written after the sync and is not synced itself. A power cut can leave it behind the
// database, but never ahead. Thread-safe.
class SyncRecord {
 public:
  // Nothing if it is missing or torn.
  static std::optional<Synced> Read(const std::filesystem::path& database);
  // Replaces the file with one that claims nothing.
  static absl::StatusOr<std::unique_ptr<SyncRecord>> Begin(const std::filesystem::path& database);
  ~SyncRecord();
  SyncRecord(const SyncRecord&) = delete;
  SyncRecord& operator=(const SyncRecord&) = delete;

  // Runs `write`, which syncs the batch, and records it if it succeeds.
  absl::Status Note(rocksdb::DB& db, const rocksdb::WriteBatch& batch,
                    absl::FunctionRef<absl::Status()> write);

 private:
  explicit SyncRecord(int descriptor) : descriptor_(descriptor) {}
  bool Save() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const int descriptor_;
  absl::Mutex mutex_;
  Synced synced_ ABSL_GUARDED_BY(mutex_);
};

// The sequence number that a batch was given when it was written.
uint64_t FirstSequence(const rocksdb::WriteBatch& batch);

// The number of the oldest write-ahead log that was synced, is still needed and is gone.
std::optional<uint64_t> FirstMissingLog(const std::filesystem::path& database, const Synced& synced,
                                        uint64_t first_needed);

// DATA_LOSS if the database lacks what was synced. It gives true instead if only the last write is
// torn, which is what a disk that reports a sync too early does in a power cut.
absl::StatusOr<bool> CheckSynced(rocksdb::DB& db, const std::filesystem::path& database,
                                 const Synced& synced);

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_SYNC_RECORD_H_
