#include "server/store/store.h"

#include <rocksdb/convenience.h>
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>
#include <rocksdb/version.h>

#include <algorithm>
#include <array>
#include <atomic>

#include "absl/strings/escaping.h"
#include "absl/time/clock.h"
#include "core/bytes.h"
#include "core/status_macros.h"
#include "files/fingerprint.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

absl::Status ToStatus(const rocksdb::Status& status) {
  if (status.ok()) return absl::OkStatus();
  if (status.IsNoSpace()) {
    return absl::ResourceExhaustedError(
        "the server's disk is full; ingest resumes when there is room");
  }
  if (status.IsCorruption() || status.IsPathNotFound())
    return absl::DataLossError("the store is damaged: " + status.ToString());
  return absl::UnavailableError("the store failed: " + status.ToString());
}

// RocksDB's own logger writes to the data folder, and Debian's build aborts if that fails twice.
class ErrorLogger final : public rocksdb::Logger {
 public:
  ErrorLogger() : Logger(rocksdb::ERROR_LEVEL) {}

  void LogHeader(const char* /*format*/, va_list /*arguments*/) override {}
  void Logv(const char* /*format*/, va_list /*arguments*/) override {}
  void Logv(rocksdb::InfoLogLevel level, const char* format, va_list arguments) override {
    if (level != rocksdb::ERROR_LEVEL && level != rocksdb::FATAL_LEVEL) return;
    const int64_t now_s = absl::ToUnixSeconds(absl::Now());
    if (now_s < quiet_until_s_) return;
    quiet_until_s_ = now_s + 10;
    std::array<char, 1024> text{};
    std::vsnprintf(text.data(), text.size(), format, arguments);
    LogEvent(absl::StrCat("RocksDB: ", text.data()));
  }

 private:
  std::atomic<int64_t> quiet_until_s_ = 0;
};

uint32_t ValueChecksum(std::string_view key, std::string_view value) {
  return static_cast<uint32_t>(Fingerprint(value, Fingerprint(key)));
}

// The value without its checksum.
absl::StatusOr<std::string_view> Verified(Table table, std::string_view key,
                                          std::string_view stored) {
  if (stored.size() >= sizeof(uint32_t)) {
    const std::string_view value = stored.substr(0, stored.size() - sizeof(uint32_t));
    if (ByteReader(stored.substr(value.size())).Fixed<uint32_t>() == ValueChecksum(key, value))
      return value;
  }
  return absl::DataLossError(absl::StrCat("the store is damaged: wrong checksum in table ",
                                          TableName(table), " at key ",
                                          absl::BytesToHexString({key.data(), key.size()})));
}

// Those of every format, and those of some formats that the database has.
std::vector<Table> TablesOf(const std::filesystem::path& path, Database database) {
  if (database == Database::kSubmaps) return {Table::kMeta, Table::kSubmaps};
  std::vector<Table> tables = {Table::kMeta, Table::kLog, Table::kPlacements, Table::kReceipts,
                               Table::kBaselines};
  std::vector<std::string> names;
  // Whatever fails here fails the opening too.
  rocksdb::DB::ListColumnFamilies({}, path, &names).PermitUncheckedError();
  for (const Table table : {Table::kEvidence, Table::kCells, Table::kSightings}) {
    if (std::ranges::count(names, TableName(table)) > 0) tables.push_back(table);
  }
  return tables;
}

std::vector<rocksdb::ColumnFamilyDescriptor> DescribeTables(const std::vector<Table>& tables,
                                                            size_t memory_bytes) {
  rocksdb::BlockBasedTableOptions blocks;
  blocks.block_cache = rocksdb::NewLRUCache(memory_bytes / 4);
  blocks.cache_index_and_filter_blocks = true;
  blocks.filter_policy.reset(rocksdb::NewBloomFilterPolicy(10));
  blocks.block_size = 16 << 10;
  std::vector<rocksdb::ColumnFamilyDescriptor> described;
  for (const Table table : tables) {
    rocksdb::ColumnFamilyOptions options;
    options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(blocks));
    options.write_buffer_size = memory_bytes / 5;
    options.level_compaction_dynamic_level_bytes = true;
    options.compression = table == Table::kLog ? rocksdb::kNoCompression : rocksdb::kLZ4Compression;
    options.memtable_whole_key_filtering = true;
    options.memtable_prefix_bloom_size_ratio = 0.01;
    // Log keys only grow, so compaction moves its files without rewriting them. They must leave
    // the first level before they can be dropped.
    if (table == Table::kLog) options.level0_file_num_compaction_trigger = 1;
    described.emplace_back(TableName(table), options);
  }
  return described;
}

rocksdb::DBOptions DatabaseOptions(OpenMode mode, size_t memory_bytes) {
  rocksdb::DBOptions options;
  options.create_if_missing = mode == OpenMode::kCreate;
  options.create_missing_column_families = mode == OpenMode::kCreate;
  options.db_write_buffer_size = memory_bytes * 3 / 4;
  options.max_total_wal_size = memory_bytes;
  options.max_open_files = 384;
  options.allow_fallocate = false;  // Room set aside for files would be missed on a small disk.
  options.db_host_id = "";
  options.info_log = std::make_shared<ErrorLogger>();
  options.stats_dump_period_sec = options.stats_persist_period_sec = 0;
  // A torn last record was never acknowledged. Damage anywhere else must stop the server rather
  // than silently cut off the batches after it.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  return options;
}

}  // namespace

const char* TableName(Table table) {
  constexpr const char* kNames[] = {"default", "log",      "placements", "receipts", "images",
                                    "submaps", "evidence", "cells",      "sightings"};
  return kNames[static_cast<size_t>(table)];
}

Store::Writes::Writes(const Store& store)
    : store_(store), batch_(std::make_unique<rocksdb::WriteBatch>()) {}

Store::Writes::~Writes() = default;

void Store::Writes::Put(Table table, std::string_view key, std::string_view value) {
  const uint32_t checksum = ValueChecksum(key, value);
  const rocksdb::Slice whole_key(key);
  const rocksdb::Slice parts[] = {value,
                                  {reinterpret_cast<const char*>(&checksum), sizeof checksum}};
  status_.Update(ToStatus(batch_->Put(store_.handles_.at(table), rocksdb::SliceParts(&whole_key, 1),
                                      rocksdb::SliceParts(parts, 2))));
}

void Store::Writes::Delete(Table table, std::string_view key) {
  status_.Update(ToStatus(batch_->Delete(store_.handles_.at(table), key)));
}

void Store::Writes::DeleteRange(Table table, std::string_view begin, std::string_view end) {
  status_.Update(ToStatus(batch_->DeleteRange(store_.handles_.at(table), begin, end)));
}

size_t Store::Writes::bytes() const { return batch_->GetDataSize(); }

Store::Store(std::filesystem::path path) : path_(std::move(path)) {}

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::filesystem::path& path,
                                                   Database database, OpenMode mode,
                                                   size_t memory_bytes) {
  if (std::error_code error;
      mode != OpenMode::kCreate && !exists(path / "CURRENT", error) && !error)
    return absl::DataLossError("the store is damaged: " + (path / "CURRENT").string() +
                               " is missing");
  // RocksDB would make the folder too, but log an error first. It reports a failure.
  if (std::error_code error; mode == OpenMode::kCreate) create_directory(path, error);
  const std::vector<Table> tables = TablesOf(path, database);
  const rocksdb::DBOptions options = DatabaseOptions(mode, memory_bytes);
  const auto described = DescribeTables(tables, memory_bytes);
  std::vector<rocksdb::ColumnFamilyHandle*> handles;
#if ROCKSDB_MAJOR >= 10
  std::unique_ptr<rocksdb::DB> db;
#else
  rocksdb::DB* db = nullptr;
#endif
  const rocksdb::Status opened =
      mode == OpenMode::kReadOnly
          ? rocksdb::DB::OpenForReadOnly(options, path, described, &handles, &db)
          : rocksdb::DB::Open(options, path, described, &handles, &db);
  if (opened.IsNoSpace())
    return absl::ResourceExhaustedError("cannot open " + path.string() +
                                        ": its disk is full; make room and start again");
  // Tables that are not listed in a database of this format were lost.
  if (opened.IsInvalidArgument())
    return absl::DataLossError("the store is damaged: " + opened.ToString());
  RVSM_RETURN_IF_ERROR(ToStatus(opened));
  std::unique_ptr<Store> store(new Store(path));
  store->db_ = std::unique_ptr<rocksdb::DB>(std::move(db));  // NOLINT(performance-move-const-arg)
  for (size_t i = 0; i < tables.size(); ++i) store->handles_[tables[i]] = handles[i];
  return store;
}

Store::~Store() {
  for (const auto& [table, handle] : handles_)
    db_->DestroyColumnFamilyHandle(handle).PermitUncheckedError();
}

absl::Status Store::CreateTable(Table table) {
  if (Has(table)) return absl::OkStatus();
  rocksdb::ColumnFamilyHandle* handle = nullptr;
  RVSM_RETURN_IF_ERROR(
      ToStatus(db_->CreateColumnFamily(db_->GetOptions(), TableName(table), &handle)));
  handles_[table] = handle;
  return absl::OkStatus();
}

absl::Status Store::DropTable(Table table) {
  if (!Has(table)) return absl::OkStatus();
  RVSM_RETURN_IF_ERROR(ToStatus(db_->DropColumnFamily(handles_.at(table))));
  return ToStatus(db_->DestroyColumnFamilyHandle(handles_.extract(table).mapped()));
}

absl::Status Store::Write(Writes& writes, Durability durability) {
  RVSM_RETURN_IF_ERROR(writes.status_);
  rocksdb::WriteOptions options;
  options.sync = durability == Durability::kSurvivesPowerLoss;
  RVSM_RETURN_IF_ERROR(ToStatus(db_->Write(options, writes.batch_.get())));
  writes.batch_->Clear();
  return absl::OkStatus();
}

absl::Status Store::Sync() {
  Writes nothing(*this);
  return Write(nothing, Durability::kSurvivesPowerLoss);
}

absl::Status Store::Flush() {
  std::vector<rocksdb::ColumnFamilyHandle*> all;
  for (const auto& [table, handle] : handles_) all.push_back(handle);
  rocksdb::FlushOptions options;
  options.allow_write_stall = true;
  return ToStatus(db_->Flush(options, all));
}

absl::StatusOr<std::optional<std::string>> Store::Get(Table table, std::string_view key) const {
  std::string stored;
  const rocksdb::Status status = db_->Get({}, handles_.at(table), key, &stored);
  if (status.IsNotFound()) return std::nullopt;
  RVSM_RETURN_IF_ERROR(ToStatus(status));
  RVSM_ASSIGN_OR_RETURN(const std::string_view value, Verified(table, key, stored));
  stored.resize(value.size());
  return stored;
}

absl::Status Store::Scan(Table table, std::string_view begin, std::string_view end,
                         const Visitor& visit) const {
  const rocksdb::Slice bound(end);
  rocksdb::ReadOptions options;
  options.fill_cache = false;
  if (!end.empty()) options.iterate_upper_bound = &bound;
  const std::unique_ptr<rocksdb::Iterator> it(db_->NewIterator(options, handles_.at(table)));
  for (it->Seek(begin); it->Valid(); it->Next()) {
    const std::string_view key = it->key().ToStringView();
    RVSM_ASSIGN_OR_RETURN(const std::string_view value,
                          Verified(table, key, it->value().ToStringView()));
    RVSM_RETURN_IF_ERROR(visit(key, value));
  }
  return ToStatus(it->status());
}

absl::Status Store::VerifyFiles() const { return ToStatus(db_->VerifyChecksum()); }

absl::Status Store::DropFilesBefore(Table table, std::string_view end) {
  const rocksdb::Slice bound(end);
  return ToStatus(
      rocksdb::DeleteFilesInRange(db_.get(), handles_.at(table), nullptr, &bound, false));
}

absl::StatusOr<Store::Frozen> Store::Freeze() {
  RVSM_RETURN_IF_ERROR(ToStatus(db_->DisableFileDeletions()));
  Frozen frozen{.hold = {nullptr, [this](void*) {

#if ROCKSDB_MAJOR >= 9
                           db_->EnableFileDeletions().PermitUncheckedError();
#else
db_->EnableFileDeletions(/*force=*/false).PermitUncheckedError();
#endif
                         }}};
  rocksdb::LiveFilesStorageInfoOptions options;
  options.wal_size_for_flush = UINT64_MAX;  // Never flush: a copy must be possible on a full disk.
  std::vector<rocksdb::LiveFileStorageInfo> files;
  RVSM_RETURN_IF_ERROR(ToStatus(db_->GetLiveFilesStorageInfo(options, &files)));
  for (const rocksdb::LiveFileStorageInfo& file : files) {
    if (file.file_type != rocksdb::kOptionsFile)
      frozen.files.push_back({file.relative_filename, file.size, file.replacement_contents});
  }
  return frozen;
}

}  // namespace rvsm
