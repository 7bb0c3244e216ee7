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
#include "core/status_macros.h"

namespace rocksdb {
class ColumnFamilyHandle;
class DB;
class WriteBatch;
}  // namespace rocksdb

namespace rvsm {

class EraseFilter;
class HoleFilter;
class SyncRecord;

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

enum class OpenMode {
  kCreate,
  kExisting,
  kReadOnly,
  kSalvage,  // Read-only, whatever files or writes it has lost.
};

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
    absl::StatusOr<std::string> Read(uint64_t offset, size_t most_bytes) const;

    std::filesystem::path path;
    uint64_t size = 0;
    std::string content;
    std::shared_ptr<const int> descriptor;
  };
  // The files of one moment. They can be read while this lives, which must be less than the store.
  struct Frozen {
    std::vector<File> files;
    std::shared_ptr<void> hold;
  };

  // Some of a table's keys. Compactions may call `holds` at any time, so it owns what it uses.
  struct Unwanted {
    enum class Share { kNone, kSome, kAll };
    std::function<bool(std::string_view key)> holds;
    // How many of the keys from `first` to `last` they are. In doubt, some.
    std::function<Share(std::string_view first, std::string_view last)> share;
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
  // Visits all that can be read, and returns the ranges of keys that cannot, as for Scan. DATA_LOSS
  // from `visit` adds its key to those.
  absl::StatusOr<std::vector<std::pair<std::string, std::string>>> ScanAroundDamage(
      Table table, const Visitor& visit) const;

  // Reads every block of every file.
  absl::Status VerifyFiles() const;
  // DATA_LOSS if it was found to lack its last synced write, and no more. That alone does not stop
  // it from opening.
  absl::Status CheckLastWrite() const;
  // When it is opened for salvage: whether its write-ahead logs have lost any writes.
  bool LostWrites() const;

  // Frees the files that hold only keys before `end`. Some such keys may remain.
  absl::Status DropFilesBefore(Table table, std::string_view end);
  // Removes the keys from the files one file at a time, so that it needs little room. Flush first.
  // DATA_LOSS if it has passed over a damaged file. One caller at a time.
  absl::Status Erase(Table table, const Unwanted& unwanted, const CancelCheck& check);
  absl::StatusOr<Frozen> Freeze();

  const std::filesystem::path& path() const { return path_; }

 private:
  // What the end of the write-ahead log may be.
  enum class Tail { kWholeOrShort, kAny, kDamaged };

  explicit Store(std::filesystem::path path);
  static absl::StatusOr<std::unique_ptr<Store>> OpenAsItIs(const std::filesystem::path& path,
                                                           Database database, OpenMode mode,
                                                           size_t memory_bytes, Tail tail);
  // Read-only. DATA_LOSS if it lacks what was synced.
  static absl::StatusOr<std::unique_ptr<Store>> OpenVerified(const std::filesystem::path& path,
                                                             Database database,
                                                             size_t memory_bytes);

  std::filesystem::path path_;
  std::shared_ptr<EraseFilter> erase_filter_;
  std::unique_ptr<HoleFilter> hole_filter_;  // Only for salvage.
  std::unique_ptr<SyncRecord> sync_record_;  // Null if it is read-only.
  bool torn_write_ = false;
  std::unique_ptr<rocksdb::DB> db_;
  std::map<Table, rocksdb::ColumnFamilyHandle*> handles_;
};

const char* TableName(Table table);

inline absl::Status UnlessDamage(const absl::Status& status) {
  return absl::IsDataLoss(status) ? absl::OkStatus() : status;
}

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_STORE_H_
