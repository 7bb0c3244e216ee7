// Carries out the entries of a cluster's log on this node's engine. Every node that has applied the
// same entries has the same maps and records, and the same evidence in the tiles that it keeps.
#ifndef RVSM_SERVER_CLUSTER_LOG_APPLIER_H_
#define RVSM_SERVER_CLUSTER_LOG_APPLIER_H_

#include "core/binning/binning.h"
#include "server/cluster/nats/streams.h"
#include "server/engine/engine.h"

namespace rvsm {

// A restart goes back to the last checkpoint, so an entry may be applied again, to the same effect.
// Thread-safe, but entries are applied one at a time and in order.
class Applier {
 public:
  // An entry, and what can be worked out for it ahead of its turn.
  struct Prepared {
    uint64_t sequence = 0;
    cluster::Entry entry;
    std::optional<v1::Batch> message;
    BatchEvidence evidence;
  };

  // The batches since the last cut, or since the node started.
  struct OpenSegment {
    uint64_t bytes = 0;
    absl::Time since = absl::InfiniteFuture();
  };

  Applier(Engine& engine, const Streams& log, store::Membership membership);

  absl::StatusOr<Prepared> Prepare(uint64_t sequence, const CancelCheck& check) const;
  // OUT_OF_RANGE if it needs what is no longer in the log.
  absl::Status Apply(Prepared& prepared, const CancelCheck& check);
  // FAILED_PRECONDITION if the log has something else in place of the latest batch here.
  absl::Status CheckLogIsSame(const CancelCheck& check) const;
  // Makes the next start take a snapshot.
  absl::Status MarkLeftBehind();

  uint64_t PositionOf(uint64_t sequence) const { return origin_ + sequence; }
  // The last entry that the engine has.
  uint64_t applied() const { return std::max(state_.log.end(), PositionOf(1)) - PositionOf(1); }
  store::Membership membership() const;
  OpenSegment open_segment() const;

 private:
  bool Concerns(const cluster::BatchEntry& batch) const;
  absl::Status Bin(const Map& map, Prepared& prepared, const CancelCheck& check) const;
  absl::StatusOr<bool> Counts(const cluster::BatchEntry& batch, uint64_t position) const;
  absl::Status AddBatch(Prepared& prepared, const CancelCheck& check);
  absl::Status RunCommand(const Prepared& prepared, store::Membership& membership,
                          const CancelCheck& check);
  absl::Status MakeCut(store::Cut cut, store::Membership& membership);
  absl::Status Save(store::Membership membership);

  Engine& engine_;
  State& state_;
  const Streams& log_;
  const uint64_t origin_;
  mutable absl::Mutex mutex_;
  store::Membership membership_ ABSL_GUARDED_BY(mutex_);
  OpenSegment open_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_LOG_APPLIER_H_
