// The evidence of all maps, kept in step with the log. Checkpoints save it, so that a restart
// replays only the log's tail.
#ifndef RVSM_SERVER_STATE_STATE_H_
#define RVSM_SERVER_STATE_STATE_H_

#include <atomic>
#include <functional>
#include <memory>
#include <thread>
#include "server/process/work_memory.h"
#include "server/state/change_feed.h"
#include "server/state/rebuild_queue.h"
#include "server/state/recent_baselines.h"
#include "server/state/training_queue.h"
#include "server/tables/batch_table.h"
#include "server/tables/catalog.h"
#include "server/tables/evidence_table.h"
#include "server/tables/retention.h"
#include "server/tables/submap_table.h"

namespace rvsm {

// Keeps the log from this position on while it lives. It starts at 0, and its owner may raise it.
using LogHold = std::shared_ptr<std::atomic<uint64_t>>;

// Thread-safe. The locks that order changes to the evidence and checkpoints are private to it: a
// caller that must not race with them passes in its work as a function.
class State {
 public:
  using Work = std::function<absl::Status()>;
  // What it keeps in step with the evidence. They must outlive it.
  struct Links {
    Store& store;
    Catalog& catalog;
    BatchTable& batches;
    SubmapTable& submaps;
    TrainingQueue& training;
    RebuildQueue& rebuilds;
    RecentBaselines& recent;
    ChangeFeed& changes;
    WorkMemory& memory;
    const Retention& retention;
    const HeldShards& held;
  };
  struct Replacement {
    std::vector<std::pair<TileKey, SharedEvidence>> tiles;
    absl::flat_hash_map<uint64_t, int64_t> baseline_growth;  // Bytes, by the start of a segment.
  };

  State(const Links& links, size_t cache_bytes, size_t max_unsaved_bytes, uint32_t model_version)
      : links_(links),
        max_unsaved_bytes_(max_unsaved_bytes),
        model_version_(model_version),
        evidence_(links.store, cache_bytes) {}

  // Goes back to the last checkpoint. Call it first.
  absl::Status Load();
  // Saves a checkpoint every ten seconds from now on, and sooner when much is unsaved.
  void StartCheckpoints();

  absl::StatusOr<SharedEvidence> EvidenceOf(const TileAddress& address) {
    return evidence_.Get(address);
  }
  absl::StatusOr<std::vector<TileKey>> ListTiles(MapId map, const TileRange& range,
                                                 bool only_with_points,
                                                 const CancelCheck& check) const {
    return evidence_.List(map, range, only_with_points, check);
  }
  size_t unsaved_bytes() const { return evidence_.unsaved_bytes(); }
  // Holds the caches of evidence, submaps and recent baselines to this share of their sizes.
  void SetCacheShare(double share) {
    evidence_.SetCacheShare(share), links_.submaps.SetCacheShare(share),
        links_.recent.SetShare(share);
  }
  // Fails once a logged batch could not be merged. No checkpoint is then saved until a restart.
  absl::Status CheckSound() const;

  // Runs `store_batch` and merges the batch. No checkpoint sees the one without the other. Batches
  // are merged in the order of their calls to `take_position`.
  absl::Status AddBatch(Map& map, const BatchEvidence& batch,
                        absl::FunctionRef<uint64_t()> take_position, const Work& store_batch);
  // Runs `decide` while no batch or checkpoint is under way, and puts the tiles that it gives in
  // place. Returns the box around those that had points and now have none.
  absl::StatusOr<TileBox> ReplaceTiles(Map& map,
                                       const std::function<absl::StatusOr<Replacement>()>& decide);
  absl::Status DeleteMap(Map& map);

  // Saves a checkpoint, and runs `then` before any other.
  absl::Status Checkpoint(const Work& then = absl::OkStatus);
  // Saves one only if too much evidence is unsaved.
  absl::Status MakeRoom();
  absl::Status BetweenCheckpoints(const Work& work);

  LogHold HoldLog();
  std::vector<uint64_t> SegmentStarts() const;
  uint64_t revisable_from() const;

 private:
  // `ready` has the merged evidence of its first tiles.
  absl::Status Merge(Map& map, const BatchEvidence& batch, std::span<SharedEvidence> ready);
  Segments segments() const;
  Segments NextSegments(uint64_t log_end, uint64_t baseline_bytes) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(checkpoint_mutex_);
  absl::Status Save() ABSL_EXCLUSIVE_LOCKS_REQUIRED(checkpoint_mutex_);
  absl::Status SaveIfChanged();
  void SaveRegularly(const std::stop_token& stop);

  const Links links_;
  const size_t max_unsaved_bytes_;
  const uint32_t model_version_;
  EvidenceTable evidence_;

  absl::Mutex checkpoint_mutex_ ABSL_ACQUIRED_BEFORE(gate_);
  // Shared from storing a batch until it is merged. Whoever holds it alone sees evidence made of
  // exactly the batches before the end of the log.
  absl::Mutex gate_;
  mutable absl::Mutex segments_mutex_;
  Segments segments_ ABSL_GUARDED_BY(segments_mutex_) = Segments(1);
  std::vector<LogHold::weak_type> log_holds_ ABSL_GUARDED_BY(checkpoint_mutex_);
  bool saved_pending_work_ ABSL_GUARDED_BY(checkpoint_mutex_) = true;
  std::atomic<uint64_t> saved_position_ = 0;

  std::atomic<bool> merge_failed_ = false;
  std::jthread checkpointer_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_STATE_STATE_H_
