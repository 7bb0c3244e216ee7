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

absl::Status BatchTable::Add(const store::BatchEntry& entry, std::string_view value,
                             store::TileList tiles, const Position& position) {
  store::Receipt receipt = entry.receipt();
  receipt.set_log_position(position.at);
  store::Placement placement;
  placement.set_map(entry.map());
  *placement.mutable_map_from_sensor() = entry.map_from_sensor();
  *placement.mutable_tiles() = std::move(tiles);
  if (entry.has_parts()) *placement.mutable_parts() = entry.parts();
  placement.set_elsewhere(value.empty());

  Store::Writes writes(store_);
  writes.Put(Table::kReceipts, ReceiptKey(entry.map(), entry.source(), entry.id()),
             receipt.SerializeAsString());
  writes.Put(Table::kPlacements, LogKey(receipt.log_position()), placement.SerializeAsString());
  if (!value.empty()) writes.Put(Table::kLog, LogKey(receipt.log_position()), value);
  RVSM_RETURN_IF_ERROR(store_.Write(
      writes, position.own ? Durability::kSurvivesPowerLoss : Durability::kSurvivesCrash));
  if (!position.own) end_ = position.at + 1;
  return absl::OkStatus();
}

absl::StatusOr<v1::Batch> BatchTable::Read(uint64_t position) const {
  RVSM_ASSIGN_OR_RETURN(const std::string value, GetAt(store_, Table::kLog, position));
  return ParseLogValue(value);
}

absl::StatusOr<store::Placement> BatchTable::PlacementAt(uint64_t position) const {
  RVSM_ASSIGN_OR_RETURN(const std::string value, GetAt(store_, Table::kPlacements, position));
  return ParseRecord<store::Placement>(value);
}

absl::StatusOr<std::optional<store::Placement>> BatchTable::FindPlacement(uint64_t position) const {
  return FindRecord<store::Placement>(store_, Table::kPlacements, LogKey(position));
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
  return FindRecord<store::Receipt>(store_, Table::kReceipts, ReceiptKey(map, source, id));
}

absl::StatusOr<std::optional<store::Forgotten>> BatchTable::FindForgotten(
    MapId map, std::string_view source) const {
  RVSM_ASSIGN_OR_RETURN(
      const auto record,
      FindRecord<store::Receipt>(store_, Table::kReceipts, ReceiptRange(map, source).first));
  return record ? std::optional(record->forgotten()) : std::nullopt;
}

absl::Status BatchTable::ForEachReceipt(MapId map, std::string_view source,
                                        const ReceiptVisitor& visit,
                                        const ForgottenVisitor& visit_forgotten) const {
  const auto [begin, end] =
      source.empty() ? std::pair(MapPrefix(map), MapPrefix(map + 1)) : ReceiptRange(map, source);
  return store_.Scan(
      Table::kReceipts, begin, end, [&](std::string_view key, std::string_view value) {
        RVSM_ASSIGN_OR_RETURN(const auto receipt, ParseRecord<store::Receipt>(value));
        if (receipt.has_forgotten()) {
          const std::string_view its = key.substr(sizeof(MapId), key.size() - sizeof(MapId) - 1);
          return visit_forgotten ? visit_forgotten(its, receipt.forgotten()) : absl::OkStatus();
        }
        const auto name = ParseReceiptKey(key);
        if (!name) return absl::DataLossError("the store holds a damaged receipt");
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
