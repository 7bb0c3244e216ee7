// A single server's log, which is the table of batches in its own store.
#ifndef RVSM_SERVER_LOG_LOCAL_LOG_H_
#define RVSM_SERVER_LOG_LOCAL_LOG_H_

#include "server/log/log.h"

namespace rvsm {

// An entry is applied as it is written, so there is never any to catch up with. The engine must
// outlive it.
class LocalLog final : public Log {
 public:
  explicit LocalLog(Engine& engine) : engine_(engine) {}

  absl::Status Sync(const CancelCheck& /*check*/) override { return absl::OkStatus(); }
  size_t batches_per_slot() const override { return 1; }
  absl::StatusOr<Staged> Stage(const Map& map, const Batch& batch, size_t class_count,
                               const CancelCheck& check) override;
  absl::StatusOr<bool> AppendBatch(Map& map, const v1::Batch& message, Staged& staged,
                                   const CancelCheck& check) override;
  absl::Status AppendCommand(Map* revised, const Compose& compose,
                             const CancelCheck& check) override;
  uint64_t bytes() const override { return engine_.batches().end() - engine_.revisable_from(); }

 private:
  Engine& engine_;
  absl::Mutex maps_mutex_;  // Held while a map is created or deleted.
};

}  // namespace rvsm

#endif  // RVSM_SERVER_LOG_LOCAL_LOG_H_
