// The accepted batches of all maps, in the order they were accepted. Evidence derives from it.
#ifndef RVSM_SERVER_STORE_OBSERVATION_LOG_H_
#define RVSM_SERVER_STORE_OBSERVATION_LOG_H_

#include <atomic>
#include <functional>
#include <optional>

#include "rvsm/v1/ingest.pb.h"
#include "server/store/keys.h"
#include "server/store/records.pb.h"
#include "server/store/store.h"

namespace rvsm {

// A position counts the bytes appended before it. Thread-safe once Replay has returned.
class ObservationLog {
 public:
  explicit ObservationLog(Store& store) : store_(store) {}

  // Visits the batches from `position` on. Call it once, before anything else. end() is just past
  // each batch while it is visited.
  absl::Status Replay(uint64_t position,
                      const std::function<absl::Status(MapId, const v1::Batch&)>& visit);

  // Returns once the batch and its receipt would survive a power loss.
  absl::Status Append(MapId map, const v1::Batch& batch, store::Receipt receipt);

  // Receipts are never trimmed, so a duplicate is known however late it comes.
  absl::StatusOr<std::optional<store::Receipt>> FindReceipt(MapId map,
                                                            const v1::Batch& batch) const;

  // Lets go of most batches before `position`.
  absl::Status Trim(uint64_t position) {
    return store_.DropFilesBefore(Table::kLog, LogKey(position));
  }

  uint64_t end() const { return end_; }

 private:
  Store& store_;
  std::atomic<uint64_t> end_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_OBSERVATION_LOG_H_
