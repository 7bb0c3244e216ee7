// The order in which a server logged its batches, which decides what rays cleared.
#ifndef RVSM_TESTS_SUPPORT_LOG_ORDER_H_
#define RVSM_TESTS_SUPPORT_LOG_ORDER_H_

#include <map>

#include "server/store/migrations.h"
#include "server/store/read_record.h"
#include "server/tables/batch_table.h"
#include "tests/support/must.h"
#include "tests/support/server_process.h"

namespace rvsm {

struct LoggedBatch {
  std::string source;
  uint64_t id = 0;
};

// Read from a backup, so that the server is not disturbed.
inline std::vector<LoggedBatch> LogOrder(const ServerProcess& server) {
  const ScratchFolder scratch;
  const std::filesystem::path backup = scratch.path() / "backup", data = scratch.path() / "data";
  if (RunRvsm({"backup", "--server", server.address(), "--out", backup}) != 0 ||
      RunRvsm({"restore", backup, "--data", data}) != 0) {
    Must(absl::InternalError("the backup failed"));
  }
  const auto folder = Must(DataFolder::Open(data, DataFolder::IfMissing::kFail));
  std::map<uint64_t, LoggedBatch> by_position;
  const auto note = [&by_position](std::string_view key, std::string_view value) {
    const auto [source, id] = ParseReceiptKey(key).value();
    by_position[Must(ParseRecord<store::Receipt>(value)).log_position()] = {std::string(source),
                                                                            id};
    return absl::OkStatus();
  };
  Must(Must(OpenMainStore(*folder, 16 << 20))->Scan(Table::kReceipts, "", "", note));
  std::vector<LoggedBatch> order;
  for (auto& [position, batch] : by_position) order.push_back(std::move(batch));
  return order;
}

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_LOG_ORDER_H_
