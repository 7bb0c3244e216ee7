// Ordered tables of bytes on RocksDB, with atomic writes across them.
#ifndef RVSM_SERVER_STORE_STORE_H_
#define RVSM_SERVER_STORE_STORE_H_

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/data_folder.h"

namespace rocksdb {
class ColumnFamilyHandle;
class DB;
class Env;
class WriteBatch;
}  // namespace rocksdb

namespace rvsm {

enum class Table { kMeta, kLog, kReceipts, kCells, kSightings, kSubmaps };

// Writes reach the disk in order, so a synced write also saves every write before it.
enum class Durability {
  kSurvivesCrash,      // Handed to the operating system.
  kSurvivesPowerLoss,  // Synced. Concurrent writers share one sync.
};

struct StoreOptions {
  size_t memory_bytes = size_t{160} << 20;
  rocksdb::Env* env = nullptr;  // The file system, if not the real one.
};

// Thread-safe.
class Store {
 public:
  // Changes to apply together. Not thread-safe.
  class Writes {
   public:
    explicit Writes(const Store& store);
    ~Writes();
    void Put(Table table, std::string_view key, std::string_view value);
    void Delete(Table table, std::string_view key);
    void DeleteRange(Table table, std::string_view begin, std::string_view end);

   private:
    friend Store;
    const Store& store_;
    std::unique_ptr<rocksdb::WriteBatch> batch_;
    absl::Status status_;
  };

  using Visitor = std::function<absl::Status(std::string_view key, std::string_view value)>;

  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::filesystem::path& path,
                                                     const StoreOptions& options);
  ~Store();

  absl::Status Write(Writes& writes, Durability durability);
  absl::StatusOr<std::optional<std::string>> Get(Table table, std::string_view key) const;
  // Visits the keys from `begin` up to but not including `end`; an empty `end` is no bound.
  absl::Status Scan(Table table, std::string_view begin, std::string_view end,
                    const Visitor& visit) const;
  // Frees the files that hold only keys before `end`. Some such keys may remain.
  absl::Status DropFilesBefore(Table table, std::string_view end);
  uint64_t SizeBytes() const { return folder_->SizeBytes(); }

 private:
  explicit Store(std::unique_ptr<DataFolder> folder);
  rocksdb::ColumnFamilyHandle* Handle(Table table) const {
    return handles_[static_cast<size_t>(table)];
  }

  std::unique_ptr<DataFolder> folder_;
  std::unique_ptr<rocksdb::DB> db_;
  std::vector<rocksdb::ColumnFamilyHandle*> handles_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_STORE_H_
