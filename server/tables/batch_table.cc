#include "server/tables/batch_table.h"

#include "server/store/read_record.h"

namespace rvsm {
namespace {

absl::StatusOr<v1::Batch> ParseLogValue(std::string_view value) {
  if (value.size() < sizeof(MapId)) return absl::DataLossError("the log holds a damaged batch");
  return ParseRecord<v1::Batch>(value.substr(sizeof(MapId)));
}

absl::StatusOr<std::string> GetAt(const Store& store, Table table, uint64_t position) {
  RVSM_ASSIGN_OR_RETURN(std::optional<std::string> value, store.Get(table, LogKey(position)));
  if (value) return *std::move(value);
  return absl::DataLossError(absl::StrCat("the store is damaged: table ", TableName(table),
                                          " has nothing at position ", position));
}

void PutRecords(const std::string& source, uint64_t id, const store::Receipt& receipt,
                const store::Placement& placement, Store::Writes& writes) {
  writes.Put(Table::kReceipts, ReceiptKey(placement.map(), source, id),
             receipt.SerializeAsString());
  writes.Put(Table::kPlacements, LogKey(receipt.log_position()), placement.SerializeAsString());
}

}  // namespace

absl::Status BatchTable::Replay(uint64_t position,
                                const std::function<absl::Status(MapId, const v1::Batch&)>& visit) {
  end_ = position;
  RVSM_RETURN_IF_ERROR(store_.Scan(
      Table::kLog, LogKey(position), "", [&](std::string_view key, std::string_view value) {
        RVSM_ASSIGN_OR_RETURN(const v1::Batch batch, ParseLogValue(value));
        end_ = ParseLogKey(key) + 1;
        position = ParseLogKey(key) + value.size();
        return visit(ParseMapPrefix(value), batch);
      }));
  end_ = position;
  return absl::OkStatus();
}

std::string BatchTable::ValueOf(MapId map, const v1::Batch& batch) {
  std::string value = MapPrefix(map);
  batch.AppendToString(&value);
  return value;
}

absl::Status BatchTable::Append(const v1::Batch& batch, store::Receipt receipt,
                                const store::Placement& placement) {
  const std::string value = ValueOf(placement.map(), batch);
  receipt.set_log_position(end_.fetch_add(value.size()));
  Store::Writes writes(store_);
  PutRecords(batch.source(), batch.id(), receipt, placement, writes);
  writes.Put(Table::kLog, LogKey(receipt.log_position()), value);
  return store_.Write(writes, Durability::kSurvivesPowerLoss);
}

absl::Status BatchTable::Insert(const v1::Batch* batch, const std::string& source, uint64_t id,
                                const store::Receipt& receipt, const store::Placement& placement) {
  Store::Writes writes(store_);
  PutRecords(source, id, receipt, placement, writes);
  if (batch != nullptr)
    writes.Put(Table::kLog, LogKey(receipt.log_position()), ValueOf(placement.map(), *batch));
  return store_.Write(writes, Durability::kSurvivesCrash);
}

absl::StatusOr<v1::Batch> BatchTable::Read(uint64_t position) const {
  RVSM_ASSIGN_OR_RETURN(const std::string value, GetAt(store_, Table::kLog, position));
  return ParseLogValue(value);
}

absl::StatusOr<store::Placement> BatchTable::PlacementAt(uint64_t position) const {
  RVSM_ASSIGN_OR_RETURN(const std::string value, GetAt(store_, Table::kPlacements, position));
  return ParseRecord<store::Placement>(value);
}

absl::Status BatchTable::ForEachPlacement(uint64_t begin, uint64_t end,
                                          const PlacementVisitor& visit) const {
  return store_.Scan(Table::kPlacements, LogKey(begin), LogKey(end),
                     [&](std::string_view key, std::string_view value) {
                       RVSM_ASSIGN_OR_RETURN(const auto placement,
                                             ParseRecord<store::Placement>(value));
                       return visit(ParseLogKey(key), placement);
                     });
}

absl::StatusOr<std::optional<store::Receipt>> BatchTable::FindReceipt(MapId map,
                                                                      std::string_view source,
                                                                      uint64_t id) const {
  RVSM_ASSIGN_OR_RETURN(const auto bytes,
                        store_.Get(Table::kReceipts, ReceiptKey(map, source, id)));
  if (!bytes) return std::nullopt;
  return ParseRecord<store::Receipt>(*bytes);
}

absl::Status BatchTable::ForEachReceipt(MapId map, std::string_view source,
                                        const ReceiptVisitor& visit) const {
  const auto [begin, end] =
      source.empty() ? std::pair(MapPrefix(map), MapPrefix(map + 1)) : ReceiptRange(map, source);
  return store_.Scan(
      Table::kReceipts, begin, end, [&](std::string_view key, std::string_view value) {
        const auto name = ParseReceiptKey(key);
        if (!name) return absl::DataLossError("the store holds a damaged receipt");
        RVSM_ASSIGN_OR_RETURN(const auto receipt, ParseRecord<store::Receipt>(value));
        return visit(name->first, name->second, receipt);
      });
}

// Deleting the keys themselves would make RocksDB rewrite the rest of the log.
absl::Status BatchTable::Trim(uint64_t position) {
  for (const Table table : {Table::kLog, Table::kPlacements, Table::kBaselines})
    RVSM_RETURN_IF_ERROR(store_.DropFilesBefore(table, LogKey(position)));
  return absl::OkStatus();
}

}  // namespace rvsm
