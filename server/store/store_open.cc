// The part of Store that opens a database, and decides whether a crash has left it whole.
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>
#include <rocksdb/version.h>

#include <algorithm>
#include <array>
#include <atomic>

#include "absl/time/clock.h"
#include "core/status_macros.h"
#include "server/process/log_event.h"
#include "server/store/erase_filter.h"
#include "server/store/hole_filter.h"
#include "server/store/rocks_status.h"
#include "server/store/store.h"
#include "server/store/sync_record.h"
#include "server/store/zero_tails.h"

namespace rvsm {
namespace {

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

std::vector<rocksdb::ColumnFamilyDescriptor> DescribeTables(
    const std::vector<Table>& tables, size_t memory_bytes,
    const std::shared_ptr<EraseFilter>& filter) {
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
    options.compaction_filter_factory = filter;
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
  // This mode stops quietly at damage, so Store::Open first finds out what that would cut off.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kPointInTimeRecovery;
  options.paranoid_checks = mode != OpenMode::kSalvage;
  return options;
}

}  // namespace

Store::Store(std::filesystem::path path)
    : path_(std::move(path)), erase_filter_(std::make_shared<EraseFilter>()) {}

Store::~Store() {
  for (const auto& [table, handle] : handles_)
    db_->DestroyColumnFamilyHandle(handle).PermitUncheckedError();
}

absl::StatusOr<std::unique_ptr<Store>> Store::OpenAsItIs(const std::filesystem::path& path,
                                                         Database database, OpenMode mode,
                                                         size_t memory_bytes, Tail tail) {
  std::unique_ptr<Store> store(new Store(path));
  const std::vector<Table> tables = TablesOf(path, database);
  rocksdb::DBOptions options = DatabaseOptions(mode, memory_bytes);
  if (tail == Tail::kWholeOrShort)
    options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  if (tail == Tail::kDamaged) options.paranoid_checks = true;
  if (mode == OpenMode::kSalvage) store->hole_filter_ = std::make_unique<HoleFilter>(path);
  options.wal_filter = store->hole_filter_.get();
  const auto described = DescribeTables(tables, memory_bytes, store->erase_filter_);
  std::vector<rocksdb::ColumnFamilyHandle*> handles;
#if ROCKSDB_MAJOR >= 10
  std::unique_ptr<rocksdb::DB> db;
#else
  rocksdb::DB* db = nullptr;
#endif
  const rocksdb::Status opened =
      mode == OpenMode::kReadOnly || mode == OpenMode::kSalvage
          ? rocksdb::DB::OpenForReadOnly(options, path, described, &handles, &db)
          : rocksdb::DB::Open(options, path, described, &handles, &db);
  if (opened.IsNoSpace())
    return absl::ResourceExhaustedError("cannot open " + path.string() +
                                        ": its disk is full; make room and start again");
  // Tables that are not listed in a database of this format were lost.
  if (opened.IsInvalidArgument())
    return absl::DataLossError("the store is damaged: " + opened.ToString());
  RVSM_RETURN_IF_ERROR(ToStatus(opened));

  store->db_ = std::unique_ptr<rocksdb::DB>(std::move(db));  // NOLINT(performance-move-const-arg)
  for (size_t i = 0; i < tables.size(); ++i) store->handles_[tables[i]] = handles[i];
  return store;
}

absl::StatusOr<std::unique_ptr<Store>> Store::OpenVerified(const std::filesystem::path& path,
                                                           Database database, size_t memory_bytes) {
  const std::optional<Synced> synced = SyncRecord::Read(path);
  const Tail tail = synced || WriteAheadLogEndsInZeros(path) ? Tail::kAny : Tail::kWholeOrShort;
  auto store = OpenAsItIs(path, database, OpenMode::kReadOnly, memory_bytes, tail);
  if (absl::IsDataLoss(store.status()) && CutZerosOffManifest(path))
    store = OpenAsItIs(path, database, OpenMode::kReadOnly, memory_bytes, tail);
  if (!store.ok() || !synced) return store;

  RVSM_ASSIGN_OR_RETURN((*store)->torn_write_, CheckSynced(*(*store)->db_, path, *synced));
  // For submaps, a repair costs only time.
  if (database == Database::kSubmaps) RVSM_RETURN_IF_ERROR((*store)->CheckLastWrite());
  return store;
}

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::filesystem::path& path,
                                                   Database database, OpenMode mode,
                                                   size_t memory_bytes) {
  std::error_code error;
  if (mode == OpenMode::kCreate) {
    // RocksDB would make the folder too, but log an error first. It reports a failure.
    create_directory(path, error);
  } else if (!exists(path / "CURRENT", error) && !error) {
    return absl::DataLossError("the store is damaged: " + (path / "CURRENT").string() +
                               " is missing");
  }
  if (mode == OpenMode::kSalvage) {
    auto store = OpenAsItIs(path, database, mode, memory_bytes, Tail::kAny);
    if (!absl::IsDataLoss(store.status())) return store;
    // Where it passes over damage, RocksDB 7 may fail on the next record before the filter sees it.
    store = OpenAsItIs(path, database, mode, memory_bytes, Tail::kDamaged);
    if (store.ok()) (*store)->hole_filter_->NoteStop();
    return store;
  }
  if (mode != OpenMode::kCreate) {
    RVSM_ASSIGN_OR_RETURN(auto verified, OpenVerified(path, database, memory_bytes));
    if (mode == OpenMode::kReadOnly) return verified;
    if (const absl::Status loss = verified->CheckLastWrite(); !loss.ok())
      LogEvent("going on without the last write", loss);
  }
  RVSM_ASSIGN_OR_RETURN(auto sync_record, SyncRecord::Begin(path));
  RVSM_ASSIGN_OR_RETURN(auto store, OpenAsItIs(path, database, mode, memory_bytes, Tail::kAny));
  store->sync_record_ = std::move(sync_record);
  return store;
}

bool Store::LostWrites() const {
  const std::optional<Synced> synced = SyncRecord::Read(path_);
  return hole_filter_->stopped() || (synced && CheckSynced(*db_, path_, *synced).value_or(true));
}

absl::Status Store::CheckLastWrite() const {
  if (!torn_write_) return absl::OkStatus();
  return absl::DataLossError(
      "the store is damaged: its last write is torn, although the disk had reported it as synced, "
      "so an acknowledged batch may be lost");
}

}  // namespace rvsm
