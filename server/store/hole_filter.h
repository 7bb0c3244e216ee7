// Ends the replay of damaged write-ahead logs at their first hole. Left to itself, a database that
// is opened for salvage goes on past it, to a mixture of tiles that the map never was.
#ifndef RVSM_SERVER_STORE_HOLE_FILTER_H_
#define RVSM_SERVER_STORE_HOLE_FILTER_H_

#include <rocksdb/wal_filter.h>
#include <rocksdb/write_batch.h>

#include <algorithm>

#include "server/store/sync_record.h"

namespace rvsm {

// For one opening. Not thread-safe.
class HoleFilter final : public rocksdb::WalFilter {
 public:
  explicit HoleFilter(std::filesystem::path database) : database_(std::move(database)) {}

  const char* Name() const override { return "rvsm.HoleFilter"; }
  bool stopped() const { return stopped_; }
  void NoteStop() { stopped_ = true; }

  void ColumnFamilyLogNumberMap(const std::map<uint32_t, uint64_t>& first_logs,
                                const std::map<std::string, uint32_t>& /*ids*/) override {
    for (const auto& [table, log] : first_logs) first_needed_ = std::min(first_needed_, log);
    missing_ =
        FirstMissingLog(database_, SyncRecord::Read(database_).value_or(Synced()), first_needed_);
  }

  WalProcessingOption LogRecordFound(unsigned long long log, const std::string& /*file*/,
                                     const rocksdb::WriteBatch& batch,
                                     rocksdb::WriteBatch* /*replacement*/,
                                     bool* /*replaced*/) override {
    if (log < first_needed_) return WalProcessingOption::kContinueProcessing;
    stopped_ |= (missing_ && log > *missing_) || (next_ && FirstSequence(batch) > *next_);
    next_ = FirstSequence(batch) + batch.Count();
    return stopped_ ? WalProcessingOption::kStopReplay : WalProcessingOption::kContinueProcessing;
  }

 private:
  const std::filesystem::path database_;
  uint64_t first_needed_ = UINT64_MAX;
  std::optional<uint64_t> missing_, next_;
  bool stopped_ = false;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_HOLE_FILTER_H_
