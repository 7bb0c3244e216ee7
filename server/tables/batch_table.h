// The log's batches as this server stores them: their points, their placements and their receipts.
#ifndef RVSM_SERVER_TABLES_BATCH_TABLE_H_
#define RVSM_SERVER_TABLES_BATCH_TABLE_H_

#include <atomic>
#include <functional>
#include <optional>

#include "rvsm/v1/ingest.pb.h"
#include "server/store/keys.h"
#include "server/store/records.pb.h"
#include "server/store/store.h"

namespace rvsm {

// A position counts the bytes appended before it, or in a cluster the entries. A batch stays as it
// was logged; its placement says where it stands now. Thread-safe once Replay has returned.
class BatchTable {
 public:
  using ReceiptVisitor =
      std::function<absl::Status(std::string_view source, uint64_t id, const store::Receipt&)>;
  using ForgottenVisitor =
      std::function<absl::Status(std::string_view source, const store::Forgotten&)>;
  using PlacementVisitor = std::function<absl::Status(uint64_t position, const store::Placement&)>;

  explicit BatchTable(Store& store) : store_(store) {}

  // Visits the batches from `position` on. Call it before anything is added. end() is just past
  // each batch while it is visited.
  absl::Status Replay(uint64_t position,
                      const std::function<absl::Status(MapId, const v1::Batch&)>& visit);

  struct Position {
    uint64_t at = 0;
    bool own = false;  // Otherwise another log gave it, and keeps its own copy of the batch.
  };
  // What the log keeps of a batch.
  static std::string ValueOf(MapId map, const v1::Batch& batch);
  // Takes the next position of this table's own log.
  Position Reserve(std::string_view value) { return {end_.fetch_add(value.size()), /*own=*/true}; }
  // At an own position it returns once the batch would survive a power loss. At another, nothing is
  // synced. `value` is empty if its points are not needed here.
  absl::Status Add(const store::BatchEntry& entry, std::string_view value, store::TileList tiles,
                   const Position& position);
  void AdvanceTo(uint64_t position) { end_ = position; }

  // These fail with DATA_LOSS unless the log has a batch there.
  absl::StatusOr<v1::Batch> Read(uint64_t position) const;
  absl::StatusOr<store::Placement> PlacementAt(uint64_t position) const;
  absl::StatusOr<std::optional<store::Placement>> FindPlacement(uint64_t position) const;
  // Of the batches that are not retracted, from `begin` up to but not including `end`.
  absl::Status ForEachPlacement(uint64_t begin, uint64_t end, const PlacementVisitor& visit) const;

  absl::StatusOr<std::optional<store::Receipt>> FindReceipt(MapId map, std::string_view source,
                                                            uint64_t id) const;
  // Ask after FindReceipt, so that a receipt that is forgotten meanwhile is found by one of them.
  absl::StatusOr<std::optional<store::Forgotten>> FindForgotten(MapId map,
                                                                std::string_view source) const;
  // Of all sources if `source` is empty. A source's forgotten receipts come before its others.
  absl::Status ForEachReceipt(MapId map, std::string_view source, const ReceiptVisitor& visit,
                              const ForgottenVisitor& visit_forgotten = {}) const;

  // Frees most of the disk that the batches and baselines before `position` take.
  absl::Status Trim(uint64_t position);

  uint64_t end() const { return end_; }

 private:
  Store& store_;
  std::atomic<uint64_t> end_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_BATCH_TABLE_H_
