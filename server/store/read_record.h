// Reads a protocol buffer from the store.
#ifndef RVSM_SERVER_STORE_READ_RECORD_H_
#define RVSM_SERVER_STORE_READ_RECORD_H_

#include <optional>
#include <string_view>

#include "core/status_macros.h"
#include "server/store/store.h"

namespace rvsm {

template <typename Message>
absl::StatusOr<Message> ParseRecord(std::string_view bytes) {
  Message message;
  if (!message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    return absl::DataLossError("the store holds a damaged " + message.GetTypeName());
  }
  return message;
}

// A missing record reads as an empty message.
template <typename Message>
absl::StatusOr<Message> ReadRecord(const Store& store, Table table, std::string_view key) {
  RVSM_ASSIGN_OR_RETURN(const std::optional<std::string> bytes, store.Get(table, key));
  return ParseRecord<Message>(bytes.value_or(""));
}

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_READ_RECORD_H_
