// Carries out the entries of a log. It is the only way by which maps change, on a single server and
// on a cluster's nodes alike, so servers that have applied the same entries have the same maps.
#ifndef RVSM_SERVER_ENGINE_APPLIER_H_
#define RVSM_SERVER_ENGINE_APPLIER_H_

#include <map>

#include "server/revisions/record_revision.h"
#include "server/state/state.h"
#include "server/store/data_folder.h"

namespace rvsm {

// Its arguments must outlive it. Thread-safe.
class Applier {
 public:
  using ShardCounts = std::map<int, uint64_t>;  // Without those that are zero.

  Applier(State& state, const State::Links& links, const DataFolder& folder)
      : state_(state), links_(links), folder_(folder) {}

  // Whether there is room for a batch. Ingester says when each is called.
  absl::Status WaitForTrainers(const CancelCheck& check) {
    return links_.training.WaitForRoom(check);
  }
  absl::Status CheckDisk(double share_of_reserve = 1) const {
    return folder_.CheckRoom(share_of_reserve);
  }
  absl::Status SaveIfMuchIsUnsaved() { return state_.MakeRoom(); }

  // Bins the batch and reads the tiles that it adds to, so that it can be refused before it is
  // logged. It changes nothing, so it can run ahead of the batch's turn.
  absl::StatusOr<BatchEvidence> Prepare(const Map& map, const Batch& batch, size_t class_count);
  // Of the tiles that are answered for here. Call it before the batch is added.
  ShardCounts CountOutrankedByShard(const Map& map, const BatchEvidence& evidence);
  // Stores the batch as BatchTable::Add does, and merges it into the evidence.
  absl::Status AddBatch(Map& map, const store::BatchEntry& entry, const v1::Batch* message,
                        const BatchEvidence& evidence,
                        std::optional<uint64_t> position = std::nullopt);
  // Creates, amends or deletes a map, or revises batches. Doing so again changes nothing.
  // A revision's caller may give the hold under which it was planned.
  absl::Status RunCommand(const store::Entry& entry, const FetchBatch& fetch,
                          const CancelCheck& check, LogHold hold = nullptr);
  // Waits while 256 revisions of the map are not yet in the evidence.
  void WaitForEarlierRevisions(MapId map, const CancelCheck& check);

  // Merges the stored batches that the last checkpoint does not have.
  absl::Status ReplayStoredBatches();
  // Notes that all entries before the position are applied.
  void AdvanceTo(uint64_t position) { links_.batches.AdvanceTo(position); }

  // These fill a new store from a snapshot, which stands for the entries before it.
  absl::Status RestoreNextMapId(MapId id) { return links_.catalog.Insert(id, nullptr); }
  absl::Status RestoreReceipts(const std::vector<std::pair<std::string, store::Receipt>>& by_key);
  absl::Status RestoreTile(const TileAddress& address, const SharedEvidence& evidence);

 private:
  State& state_;
  const State::Links links_;
  const DataFolder& folder_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_ENGINE_APPLIER_H_
