// Reads protocol buffers and tiles from the store.
#ifndef RVSM_SERVER_STORE_READ_RECORD_H_
#define RVSM_SERVER_STORE_READ_RECORD_H_

#include <optional>
#include <string_view>

#include "core/status_macros.h"
#include "server/store/keys.h"
#include "server/store/store.h"

namespace rvsm {

template <typename Message>
absl::StatusOr<Message> ParseRecord(std::string_view bytes) {
  Message message;
  if (!message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    return absl::DataLossError("the store holds a damaged " + std::string(message.GetTypeName()));
  }
  return message;
}

template <typename Message>
absl::StatusOr<std::optional<Message>> FindRecord(const Store& store, Table table,
                                                  std::string_view key) {
  RVSM_ASSIGN_OR_RETURN(const std::optional<std::string> bytes, store.Get(table, key));
  if (!bytes) return std::nullopt;
  return ParseRecord<Message>(*bytes);
}

// A missing record reads as an empty message.
template <typename Message>
absl::StatusOr<Message> ReadRecord(const Store& store, Table table, std::string_view key) {
  RVSM_ASSIGN_OR_RETURN(auto found, FindRecord<Message>(store, table, key));
  return std::move(found).value_or(Message());
}

// Visits the tiles in a range of keys, which is as for Store::Scan.
inline absl::Status ScanTiles(
    const Store& store, Table table, std::string_view begin, std::string_view end,
    const std::function<absl::Status(const TileAddress&, std::string_view value)>& visit) {
  return store.Scan(table, begin, end, [&](std::string_view key, std::string_view value) {
    const auto address =
        table == Table::kBaselines ? ParseBaselineKey(key) : ParseTileStoreKey(key);
    return address ? visit(*address, value) : absl::DataLossError("the store holds a damaged key");
  });
}

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_READ_RECORD_H_
