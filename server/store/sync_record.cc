#include "server/store/sync_record.h"

#include <fcntl.h>
#include <rocksdb/db.h>
#include <rocksdb/version.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <fstream>

#include "core/status_macros.h"
#include "files/fingerprint.h"

namespace rvsm {
namespace {

constexpr char kSyncedFile[] = "SYNCED";

struct StoredSynced {
  Synced synced;
  uint64_t checksum = 0;
};

uint64_t ChecksumOf(const Synced& synced) {
  return Fingerprint(std::string_view(reinterpret_cast<const char*>(&synced), sizeof synced));
}

std::filesystem::path LogFile(const std::filesystem::path& database, uint64_t log) {
  return database / absl::StrCat(absl::Dec(log, absl::kZeroPad6), ".log");
}

// Zero if it cannot be told.
uint64_t CurrentLog(rocksdb::DB& db) {
#if ROCKSDB_MAJOR >= 10
  std::unique_ptr<rocksdb::WalFile> log;
#else
  std::unique_ptr<rocksdb::LogFile> log;
#endif
  return db.GetCurrentWalFile(&log).ok() ? log->LogNumber() : 0;
}

}  // namespace

uint64_t FirstSequence(const rocksdb::WriteBatch& batch) {
  uint64_t sequence = 0;
  std::memcpy(&sequence, batch.Data().data(), sizeof sequence);
  return sequence;
}

std::optional<uint64_t> FirstMissingLog(const std::filesystem::path& database, const Synced& synced,
                                        uint64_t first_needed) {
  std::optional<uint64_t> missing;
  for (const uint64_t log : synced.logs) {
    if (std::error_code error;
        log > 0 && log >= first_needed && !exists(LogFile(database, log), error) && !error)
      missing = log;
  }
  return missing;
}

std::optional<Synced> SyncRecord::Read(const std::filesystem::path& database) {
  StoredSynced stored;
  std::ifstream file(database / kSyncedFile, std::ios::binary);
  file.read(reinterpret_cast<char*>(&stored), sizeof stored);
  if (!file || stored.checksum != ChecksumOf(stored.synced)) return std::nullopt;
  return stored.synced;
}

absl::StatusOr<std::unique_ptr<SyncRecord>> SyncRecord::Begin(
    const std::filesystem::path& database) {
  const int descriptor =
      open((database / kSyncedFile).c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
  if (descriptor >= 0) {
    std::unique_ptr<SyncRecord> record(new SyncRecord(descriptor));
    MutexLock lock(record->mutex_);
    if (record->Save() && fdatasync(descriptor) == 0) return record;
  }
  if (errno != ENOSPC) return absl::ErrnoToStatus(errno, "cannot write to " + database.string());
  return absl::ResourceExhaustedError("cannot open " + database.string() +
                                      ": its disk is full; make room and start again");
}

SyncRecord::~SyncRecord() { close(descriptor_); }

bool SyncRecord::Save() {
  const StoredSynced stored{synced_, ChecksumOf(synced_)};
  return pwrite(descriptor_, &stored, sizeof stored, 0) == sizeof stored;
}

absl::Status SyncRecord::Note(rocksdb::DB& db, const rocksdb::WriteBatch& batch,
                              absl::FunctionRef<absl::Status()> write) {
  // Nothing is asked of the database afterwards, or other threads' unsynced writes would be
  // claimed.
  const uint64_t log = CurrentLog(db), before = db.GetLatestSequenceNumber();
  RVSM_RETURN_IF_ERROR(write());
  const uint64_t sequence = std::max(FirstSequence(batch), before + 1) + batch.Count() - 1;
  MutexLock lock(mutex_);
  if (sequence > synced_.sequence)
    synced_.earlier_sequence = std::exchange(synced_.sequence, sequence);
  if (log > synced_.logs.front()) {
    std::shift_right(synced_.logs.begin(), synced_.logs.end(), 1);
    synced_.logs.front() = log;
  }
  Save();  // If it fails, the file only lags.
  return absl::OkStatus();
}

absl::StatusOr<bool> CheckSynced(rocksdb::DB& db, const std::filesystem::path& database,
                                 const Synced& synced) {
  uint64_t first_needed = UINT64_MAX;
  db.GetIntProperty(rocksdb::DB::Properties::kMinLogNumberToKeep, &first_needed);
  if (const std::optional<uint64_t> log = FirstMissingLog(database, synced, first_needed)) {
    return absl::DataLossError("the store is damaged: its write-ahead log " +
                               LogFile(database, *log).string() +
                               " is missing, and with it acknowledged changes");
  }
  const uint64_t reached = db.GetLatestSequenceNumber();
  if (reached >= synced.earlier_sequence) return reached < synced.sequence;
  return absl::DataLossError("the store is damaged: the write-ahead log in " + database.string() +
                             " breaks off before the last acknowledged changes");
}

}  // namespace rvsm
