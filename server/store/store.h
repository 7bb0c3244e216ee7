// Ordered tables of bytes on RocksDB, with atomic writes across them and a checksum on each value.
#ifndef RVSM_SERVER_STORE_STORE_H_
#define RVSM_SERVER_STORE_STORE_H_

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace rocksdb {
class ColumnFamilyHandle;
class DB;
class WriteBatch;
}  // namespace rocksdb

namespace rvsm {

enum class Table {
  kMeta,
  kLog,
  kPlacements,
  kReceipts,
  kBaselines,
  kSubmaps,
  kEvidence,  // Since format 2.
  kCells,
  kSightings,  // Only in format 1.
};

// Submaps have a database of their own, so that damage to them never stops the main one.
enum class Database { kMain, kSubmaps };

// Writes reach the disk in order, so a synced write also saves every write before it.
enum class Durability {
  kSurvivesCrash,      // Handed to the operating system.
  kSurvivesPowerLoss,  // Synced. Concurrent writers share one sync.
};

enum class OpenMode { kCreate, kExisting, kReadOnly };

// Thread-safe. Damage is DATA_LOSS and a full disk RESOURCE_EXHAUSTED; writes work again some
// seconds after there is room.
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
    size_t bytes() const;

   private:
    friend Store;
    const Store& store_;
    std::unique_ptr<rocksdb::WriteBatch> batch_;
    absl::Status status_;
  };

  // The first `size` bytes of a file in the database's folder, or else `content`.
  struct File {
    std::string name;
    uint64_t size = 0;
    std::string content;
  };

  // The files of one moment. None is deleted while this lives, which must be less than the store.
  struct Frozen {
    std::vector<File> files;
    std::shared_ptr<void> hold;
  };

  using Visitor = std::function<absl::Status(std::string_view key, std::string_view value)>;

  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::filesystem::path& path,
                                                     Database database, OpenMode mode,
                                                     size_t memory_bytes);
  ~Store();

  // For migrations, while nothing else uses the store. Doing either again changes nothing.
  bool Has(Table table) const { return handles_.contains(table); }
  absl::Status CreateTable(Table table);
  absl::Status DropTable(Table table);

  // Empties `writes` if it succeeds.
  absl::Status Write(Writes& writes, Durability durability);
  // One value, synced.
  absl::Status Put(Table table, std::string_view key, std::string_view value) {
    Writes writes(*this);
    writes.Put(table, key, value);
    return Write(writes, Durability::kSurvivesPowerLoss);
  }
  // For a long run of changes that need not be atomic: writes them, unsynced, once they are many.
  absl::Status WriteIfLarge(Writes& writes) {
    return writes.bytes() > 1 << 20 ? Write(writes, Durability::kSurvivesCrash) : absl::OkStatus();
  }
  // Makes all earlier writes survive a power loss.
  absl::Status Sync();
  // Moves recent writes from RocksDB's write-ahead log into its tables.
  absl::Status Flush();

  absl::StatusOr<std::optional<std::string>> Get(Table table, std::string_view key) const;
  // Visits the keys from `begin` up to but not including `end`; an empty `end` is no bound.
  absl::Status Scan(Table table, std::string_view begin, std::string_view end,
                    const Visitor& visit) const;
  // Reads every block of every file.
  absl::Status VerifyFiles() const;

  // Frees the files that hold only keys before `end`. Some such keys may remain.
  absl::Status DropFilesBefore(Table table, std::string_view end);
  absl::StatusOr<Frozen> Freeze();

  const std::filesystem::path& path() const { return path_; }

 private:
  explicit Store(std::filesystem::path path);

  std::filesystem::path path_;
  std::unique_ptr<rocksdb::DB> db_;
  std::map<Table, rocksdb::ColumnFamilyHandle*> handles_;
};

const char* TableName(Table table);

inline absl::Status UnlessDamage(const absl::Status& status) {
  return absl::IsDataLoss(status) ? absl::OkStatus() : status;
}

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_STORE_H_
