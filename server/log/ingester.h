// The path of a batch from its stream to the log. Five throttles can hold it up, in this order.
// While one does, its stream is not read, which holds the sender back.
//
//   1. Memory for batches that have been read and wait for their turn, and to work on a large one.
//   2. Its source's turn: sources get equal shares of the slots in which batches are worked on.
//   3. Room in the queue of tiles to train.
//   4. Room on the disk. This one refuses instead of waiting.
//   5. Memory for evidence that no checkpoint has saved.
//
// The last three belong to each server that stores the batch. ingester.cc has all five.
// A distant sender's batches may have been read early, within the share of rpc/read_ahead.h.
#ifndef RVSM_SERVER_LOG_INGESTER_H_
#define RVSM_SERVER_LOG_INGESTER_H_

#include "server/log/admission.h"
#include "server/log/log.h"
#include "server/log/request_budget.h"

namespace rvsm {

// Its arguments must outlive it. Thread-safe.
class Ingester {
 public:
  // One stream of batches. Not thread-safe.
  class Stream {
   public:
    // Gives the request's size on the wire, or nothing at the end of the stream.
    using Read = std::function<absl::StatusOr<std::optional<size_t>>(v1::IngestRequest&)>;

    explicit Stream(Ingester& ingester) : budget_(ingester.budget_) {}

    // Reads the next request once there is memory for it, and handles it. False if there was none.
    absl::StatusOr<bool> Next(const Read& read,
                              const std::function<absl::Status(const v1::IngestRequest&)>& handle,
                              const CancelCheck& check);

   private:
    RequestBudget& budget_;
    std::string sender_;  // Of the last batch, and so most likely of the next. Likewise its size.
    size_t bytes_ = 2 << 20;
  };

  Ingester(Engine& engine, Log& log)
      : engine_(engine),
        log_(log),
        budget_(MemoryShares{engine.options().memory_bytes}.requests),
        under_way_(log.batches_per_slot() * engine.options().IngestSlots()),
        slots_(engine.options().IngestSlots()) {}

  // On success the batch is durable and in the evidence. A refused batch changes nothing. One that
  // is stamped ahead of this server's clock counts as taken now. A large one raises `memory`.
  absl::StatusOr<BatchOutcome> Ingest(Map& map, const v1::Batch& message, WorkMemory::Claim& memory,
                                      const CancelCheck& check);

  size_t waiting() const { return under_way_.waiting(); }

 private:
  absl::StatusOr<std::optional<BatchOutcome>> FindEarlier(const Map& map, const v1::Batch& message,
                                                          uint64_t fingerprint) const;

  Engine& engine_;
  Log& log_;
  RequestBudget budget_;
  Admission under_way_, slots_;
};

// Throttles 3 to 5. A single server passes them before it logs a batch. In a cluster, the
// acknowledgement waits for each replica to pass them.
absl::Status WaitForRoom(Applier& applier, const CancelCheck& check);

}  // namespace rvsm

#endif  // RVSM_SERVER_LOG_INGESTER_H_
