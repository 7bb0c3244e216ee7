#include "server/store/migrations.h"

#include "core/bytes.h"
#include "core/status_macros.h"
#include "server/process/log_event.h"

namespace rvsm {
namespace {

absl::Status ScanFormat1(const Store& store, std::string_view begin, std::string_view end,
                         const Store::Visitor& visit) {
  return store.Scan(
      Table::kSightings, begin, end, [&](std::string_view key, std::string_view sightings) {
        RVSM_ASSIGN_OR_RETURN(const std::string joined, JoinFormat1(store, key, sightings));
        return visit(key, joined);
      });
}

absl::Status JoinEvidenceTables(Store& store) {
  RVSM_RETURN_IF_ERROR(store.DropTable(Table::kEvidence));  // What an earlier attempt left.
  RVSM_RETURN_IF_ERROR(store.CreateTable(Table::kEvidence));
  Store::Writes writes(store);
  RVSM_RETURN_IF_ERROR(
      ScanFormat1(store, "", "", [&](std::string_view key, std::string_view value) {
        writes.Put(Table::kEvidence, key, value);
        return store.WriteIfLarge(writes);
      }));
  return store.Write(writes, Durability::kSurvivesPowerLoss);
}

struct Migration {
  absl::Status (*run)(Store&);
  std::vector<Table> retired;  // Dropped once it is recorded.
};

// The one that leads from `format` to the next.
Migration MigrationFrom(int format) {
  const Migration all[kFormatVersion - 1] = {
      {JoinEvidenceTables, {Table::kCells, Table::kSightings}}};
  return all[format - 1];
}

absl::StatusOr<int> FormatOf(const Store& store) {
  RVSM_ASSIGN_OR_RETURN(const auto recorded, store.Get(Table::kMeta, kFormatKey));
  const uint64_t format = recorded ? ParseLogKey(*recorded) : 1;
  if (format > kFormatVersion)
    return absl::FailedPreconditionError(
        absl::StrCat(store.path().string(), " has format ", format, "; upgrade rvsm"));
  if (format == 1 ? store.Has(Table::kCells) && store.Has(Table::kSightings)
                  : format > 1 && store.Has(Table::kEvidence))
    return static_cast<int>(format);
  return absl::DataLossError("the store is damaged: its table of evidence is missing");
}

absl::Status CheckCanMigrate(DataFolder& folder, size_t memory_bytes) {
  RVSM_ASSIGN_OR_RETURN(const auto store,
                        Store::Open(folder.path() / kDatabaseFolder, Database::kMain,
                                    OpenMode::kReadOnly, memory_bytes));
  uint64_t bytes = 0;
  RVSM_RETURN_IF_ERROR(ScanEvidenceOfAnyFormat(
      *store, "", "", [&bytes](std::string_view key, std::string_view value) {
        bytes += key.size() + value.size();
        return absl::OkStatus();
      }));
  // The copy passes through RocksDB's write-ahead log, which holds up to `memory_bytes`.
  const uint64_t needed = bytes + std::min<uint64_t>(bytes, memory_bytes) + (1 << 20);
  if (folder.FreeBytes() >= needed) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat("it needs ", (needed >> 20) + 1,
                                                   " MiB free on its disk, which has ",
                                                   folder.FreeBytes() >> 20));
}

absl::Status Migrate(Store& store, const DataFolder& folder) {
  if (folder.fresh()) {
    RVSM_RETURN_IF_ERROR(store.CreateTable(Table::kEvidence));
    RVSM_RETURN_IF_ERROR(store.Put(Table::kMeta, kFormatKey, LogKey(kFormatVersion)));
  }
  RVSM_ASSIGN_OR_RETURN(const int reached, FormatOf(store));
  for (int format = 1; format < kFormatVersion; ++format) {
    const Migration migration = MigrationFrom(format);
    if (format >= reached) {
      LogEvent(absl::StrCat("migrating the store from format ", format, " to ", format + 1));
      RVSM_RETURN_IF_ERROR(migration.run(store));
      RVSM_RETURN_IF_ERROR(store.Put(Table::kMeta, kFormatKey, LogKey(format + 1)));
    }
    for (const Table table : migration.retired) RVSM_RETURN_IF_ERROR(store.DropTable(table));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenMainStore(DataFolder& folder, size_t memory_bytes,
                                                     bool read_only) {
  if (!read_only && folder.format() < kFormatVersion) {
    RVSM_RETURN_IF_ERROR(Within(CheckCanMigrate(folder, memory_bytes), "data folder ",
                                folder.path().string(), " cannot be migrated from format ",
                                folder.format(), " and is left as it was"));
    RVSM_RETURN_IF_ERROR(folder.RaiseFormat());
  }
  const OpenMode writing = folder.fresh() ? OpenMode::kCreate : OpenMode::kExisting;
  RVSM_ASSIGN_OR_RETURN(auto store,
                        Store::Open(folder.path() / kDatabaseFolder, Database::kMain,
                                    read_only ? OpenMode::kReadOnly : writing, memory_bytes));
  RVSM_RETURN_IF_ERROR(read_only ? FormatOf(*store).status() : Migrate(*store, folder));
  return store;
}

absl::StatusOr<std::string> JoinFormat1(const Store& store, std::string_view key,
                                        std::string_view sightings) {
  RVSM_ASSIGN_OR_RETURN(const std::optional<std::string> cells, store.Get(Table::kCells, key));
  std::string joined;
  const auto add = [&joined](char tag, std::string_view part) {
    joined.push_back(tag);
    AppendVarint(joined, part.size());
    joined += part;
  };
  if (cells) add(0x0A, *cells);
  add(0x12, sightings);
  return joined;
}

absl::Status ScanEvidenceOfAnyFormat(const Store& store, std::string_view begin,
                                     std::string_view end, const Store::Visitor& visit) {
  RVSM_ASSIGN_OR_RETURN(const int format, FormatOf(store));
  return format == 1 ? ScanFormat1(store, begin, end, visit)
                     : store.Scan(Table::kEvidence, begin, end, visit);
}

}  // namespace rvsm
