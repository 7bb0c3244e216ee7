#include "server/store/observation_log.h"

#include "server/store/read_record.h"

namespace rvsm {

absl::Status ObservationLog::Replay(
    uint64_t position, const std::function<absl::Status(MapId, const v1::Batch&)>& visit) {
  end_ = position;
  return store_.Scan(Table::kLog, LogKey(position), "",
                     [&](std::string_view key, std::string_view value) {
                       if (value.size() < sizeof(MapId))
                         return absl::DataLossError("the log holds a damaged batch");
                       RVSM_ASSIGN_OR_RETURN(const auto batch,
                                             ParseRecord<v1::Batch>(value.substr(sizeof(MapId))));
                       end_ = ParseLogKey(key) + value.size();
                       return visit(ParseMapPrefix(value), batch);
                     });
}

absl::Status ObservationLog::Append(MapId map, const v1::Batch& batch, store::Receipt receipt) {
  std::string value = MapPrefix(map);
  batch.AppendToString(&value);
  receipt.set_log_position(end_.fetch_add(value.size()));
  Store::Writes writes(store_);
  writes.Put(Table::kReceipts, ReceiptKey(map, batch.source(), batch.id()),
             receipt.SerializeAsString());
  writes.Put(Table::kLog, LogKey(receipt.log_position()), value);
  return store_.Write(writes, Durability::kSurvivesPowerLoss);
}

absl::StatusOr<std::optional<store::Receipt>> ObservationLog::FindReceipt(
    MapId map, const v1::Batch& batch) const {
  RVSM_ASSIGN_OR_RETURN(const auto bytes,
                        store_.Get(Table::kReceipts, ReceiptKey(map, batch.source(), batch.id())));
  if (!bytes) return std::nullopt;
  return ParseRecord<store::Receipt>(*bytes);
}

}  // namespace rvsm
