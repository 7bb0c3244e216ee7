// Reads the entries of a cluster's log, and hands those that count to this node's Applier.
#ifndef RVSM_SERVER_CLUSTER_LOG_ENTRY_READER_H_
#define RVSM_SERVER_CLUSTER_LOG_ENTRY_READER_H_

#include <atomic>
#include <map>
#include <optional>
#include "server/cluster/nats/streams.h"
#include "server/engine/engine.h"

namespace rvsm {

// A cluster's segments begin at cuts, which are entries, so that all nodes settle the same batches.
class CutRetention final : public Retention {
 public:
  // Positions: that of the latest cut, and that of the cut before which all is settled.
  void Follow(uint64_t cut, uint64_t settled) { cut_ = cut, settled_ = settled; }
  uint64_t settled() const override { return settled_; }

 private:
  bool Ends(const store::Segment& /*last*/, const Progress& progress) const override {
    return progress.log_end == cut_;
  }
  bool Keeps(const store::Segment& oldest, uint64_t /*bytes*/, absl::Time /*now*/) const override {
    return oldest.start() >= settled_;
  }

  std::atomic<uint64_t> cut_ = 0, settled_ = 0;
};

// A restart goes back to the last checkpoint, so an entry may be applied again, to the same effect.
// Its arguments must outlive it. Thread-safe, but entries are applied one at a time and in order.
class EntryReader {
 public:
  // An entry, and what can be worked out for it ahead of its turn.
  struct Prepared {
    uint64_t sequence = 0;
    store::Entry entry;
    std::optional<v1::Batch> message;
    BatchEvidence evidence;
  };
  // The batches since the last cut, or since the node started.
  struct OpenSegment {
    uint64_t bytes = 0;
    absl::Time since = absl::InfiniteFuture();
  };

  EntryReader(Engine& engine, CutRetention& retention, const Streams& log,
              store::Membership membership);

  absl::StatusOr<Prepared> Prepare(uint64_t sequence, const CancelCheck& check) const;
  // OUT_OF_RANGE if it needs what is no longer in the log.
  absl::Status Apply(Prepared& prepared, const CancelCheck& check);

  // FAILED_PRECONDITION if the log has something else in place of the latest batch here.
  absl::Status CheckLogIsSame(const CancelCheck& check) const;
  // Makes the next start take a snapshot.
  absl::Status MarkLeftBehind();

  uint64_t PositionOf(uint64_t sequence) const { return origin_ + sequence; }
  // The last entry that the engine has.
  uint64_t applied() const {
    return std::max(engine_.batches().end(), PositionOf(1)) - PositionOf(1);
  }
  store::Membership membership() const;
  OpenSegment open_segment() const;
  uint64_t revisable_bytes() const;
  // CountOutranked over these shards, for a batch that was applied lately.
  uint64_t OutrankedAt(uint64_t sequence, const ShardSet& shards) const;

 private:
  // Without `memory` it is ahead of its turn, and leaves a large batch for then.
  absl::Status Bin(const Map& map, Prepared& prepared, WorkMemory::Claim* memory,
                   const CancelCheck& check) const;
  absl::StatusOr<bool> Counts(const store::BatchEntry& batch, uint64_t position) const;
  absl::Status AddBatch(Prepared& prepared, const CancelCheck& check);
  absl::Status MakeCut(const Prepared& prepared, store::Membership& membership);
  absl::Status Save(store::Membership membership);

  Engine& engine_;
  CutRetention& retention_;
  const Streams& log_;
  const uint64_t origin_;
  mutable absl::Mutex mutex_;
  store::Membership membership_ ABSL_GUARDED_BY(mutex_);
  OpenSegment open_ ABSL_GUARDED_BY(mutex_);
  std::map<uint64_t, Applier::ShardCounts> outranked_ ABSL_GUARDED_BY(mutex_);  // By sequence.
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_LOG_ENTRY_READER_H_
