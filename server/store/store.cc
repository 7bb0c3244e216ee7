#include "server/store/store.h"

#include <rocksdb/convenience.h>
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>

#include "core/status_macros.h"

namespace rvsm {
namespace {

absl::Status ToStatus(const rocksdb::Status& status) {
  if (status.ok()) return absl::OkStatus();
  if (status.IsNoSpace()) {
    return absl::ResourceExhaustedError(
        "the server's disk is full; writes resume when there is room");
  }
  if (status.IsCorruption())
    return absl::DataLossError("the store is damaged: " + status.ToString());
  return absl::UnavailableError("the store failed: " + status.ToString());
}

// In the order of Table.
std::vector<rocksdb::ColumnFamilyDescriptor> DescribeTables(size_t memory_bytes) {
  rocksdb::BlockBasedTableOptions blocks;
  blocks.block_cache = rocksdb::NewLRUCache(memory_bytes / 4);
  blocks.cache_index_and_filter_blocks = true;
  blocks.filter_policy.reset(rocksdb::NewBloomFilterPolicy(10));
  blocks.block_size = 16 << 10;
  rocksdb::ColumnFamilyOptions tiles;
  tiles.table_factory.reset(rocksdb::NewBlockBasedTableFactory(blocks));
  tiles.write_buffer_size = memory_bytes / 5;
  tiles.level_compaction_dynamic_level_bytes = true;
  tiles.compression = rocksdb::kLZ4Compression;
  tiles.memtable_whole_key_filtering = true;
  tiles.memtable_prefix_bloom_size_ratio = 0.01;
  // Log keys only grow, so compaction moves its files without rewriting them.
  rocksdb::ColumnFamilyOptions log = tiles;
  log.compression = rocksdb::kNoCompression;
  return {{rocksdb::kDefaultColumnFamilyName, tiles},
          {"log", log},
          {"receipts", tiles},
          {"cells", tiles},
          {"sightings", tiles},
          {"submaps", tiles}};
}

}  // namespace

Store::Writes::Writes(const Store& store)
    : store_(store), batch_(std::make_unique<rocksdb::WriteBatch>()) {}

Store::Writes::~Writes() = default;

void Store::Writes::Put(Table table, std::string_view key, std::string_view value) {
  status_.Update(ToStatus(batch_->Put(store_.Handle(table), key, value)));
}

void Store::Writes::Delete(Table table, std::string_view key) {
  status_.Update(ToStatus(batch_->Delete(store_.Handle(table), key)));
}

void Store::Writes::DeleteRange(Table table, std::string_view begin, std::string_view end) {
  status_.Update(ToStatus(batch_->DeleteRange(store_.Handle(table), begin, end)));
}

Store::Store(std::unique_ptr<DataFolder> folder) : folder_(std::move(folder)) {}

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::filesystem::path& path,
                                                   const StoreOptions& options) {
  RVSM_ASSIGN_OR_RETURN(std::unique_ptr<DataFolder> folder, DataFolder::Open(path));
  std::unique_ptr<Store> store(new Store(std::move(folder)));
  rocksdb::DBOptions db_options;
  if (options.env != nullptr) db_options.env = options.env;
  db_options.create_if_missing = true;
  db_options.create_missing_column_families = true;
  db_options.db_write_buffer_size = options.memory_bytes * 3 / 4;
  db_options.max_total_wal_size = 256 << 20;
  db_options.max_open_files = 512;
  db_options.keep_log_file_num = 4;
  db_options.max_log_file_size = 8 << 20;
  // A torn last record was never acknowledged. Damage anywhere else must stop the server rather
  // than silently cut off the batches after it.
  db_options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  rocksdb::DB* db = nullptr;
  RVSM_RETURN_IF_ERROR(
      ToStatus(rocksdb::DB::Open(db_options, store->folder_->database(),
                                 DescribeTables(options.memory_bytes), &store->handles_, &db)));
  store->db_.reset(db);
  return store;
}

Store::~Store() {
  if (!db_) return;
  for (rocksdb::ColumnFamilyHandle* handle : handles_) {
    db_->DestroyColumnFamilyHandle(handle).PermitUncheckedError();
  }
}

absl::Status Store::Write(Writes& writes, Durability durability) {
  RVSM_RETURN_IF_ERROR(writes.status_);
  rocksdb::WriteOptions options;
  options.sync = durability == Durability::kSurvivesPowerLoss;
  return ToStatus(db_->Write(options, writes.batch_.get()));
}

absl::StatusOr<std::optional<std::string>> Store::Get(Table table, std::string_view key) const {
  std::string value;
  const rocksdb::Status status = db_->Get({}, Handle(table), key, &value);
  if (status.IsNotFound()) return std::nullopt;
  RVSM_RETURN_IF_ERROR(ToStatus(status));
  return value;
}

absl::Status Store::Scan(Table table, std::string_view begin, std::string_view end,
                         const Visitor& visit) const {
  const rocksdb::Slice bound(end);
  rocksdb::ReadOptions options;
  options.fill_cache = false;
  if (!end.empty()) options.iterate_upper_bound = &bound;
  const std::unique_ptr<rocksdb::Iterator> it(db_->NewIterator(options, Handle(table)));
  for (it->Seek(begin); it->Valid(); it->Next()) {
    RVSM_RETURN_IF_ERROR(visit(it->key().ToStringView(), it->value().ToStringView()));
  }
  return ToStatus(it->status());
}

absl::Status Store::DropFilesBefore(Table table, std::string_view end) {
  const rocksdb::Slice bound(end);
  return ToStatus(rocksdb::DeleteFilesInRange(db_.get(), Handle(table), nullptr, &bound, false));
}

}  // namespace rvsm
