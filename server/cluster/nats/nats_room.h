// Keeps a cluster from filling NATS. A NATS server that reaches its max_file_store gives up leading
// its streams and none takes over, so that the log can be neither read nor trimmed.
//
// The nodes hold back by themselves. Limits on the streams would have to move with the traffic from
// shard to shard, and NATS deletes messages from a stream whose limit is lowered.
#ifndef RVSM_SERVER_CLUSTER_NATS_NATS_ROOM_H_
#define RVSM_SERVER_CLUSTER_NATS_NATS_ROOM_H_

#include <string>

#include "absl/functional/function_ref.h"
#include "core/mutex_lock.h"
#include "server/cluster/nats/nats_link.h"

namespace rvsm {

// While NATS does not tell its limit, everything is let through. The link must outlive it.
// Thread-safe.
class NatsRoom {
 public:
  // Shares of the limit. What is left above the last is for cuts, and for the writes of other nodes
  // that this one has not seen yet.
  static constexpr double kShareBeforeTrimming = 3.0 / 4, kShareForBatches = 7.0 / 8,
                          kShareForCommands = 15.0 / 16;

  // `stream` is any of the cluster's, `taken_subject` belongs to another, and `own_subjects`
  // matches those of all.
  NatsRoom(NatsLink& link, std::string stream, std::string taken_subject, std::string own_subjects)
      : link_(link),
        stream_(std::move(stream)),
        taken_subject_(std::move(taken_subject)),
        own_subjects_(std::move(own_subjects)) {}

  // Asks NATS how much it holds and may hold. After a failure the last figures stay in force.
  absl::Status Measure();
  // The same, but at most every few seconds.
  void MeasureIfDue();

  // Calls `write`, unless its bytes would take NATS beyond that share: RESOURCE_EXHAUSTED.
  absl::Status Spend(uint64_t bytes, double share, absl::FunctionRef<absl::Status()> write);
  // False after a failure to measure, since the figure may be from before the last trim.
  bool NeedsTrimming() const;

 private:
  // Both for one server.
  absl::StatusOr<uint64_t> ReadUsedBytes(const std::string& subjects) const;
  absl::StatusOr<uint64_t> FindLimit(uint64_t at_least) const;
  absl::Status ReadFigures() ABSL_EXCLUSIVE_LOCKS_REQUIRED(measuring_);
  absl::Status MeasureNow() ABSL_EXCLUSIVE_LOCKS_REQUIRED(measuring_);
  uint64_t used() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return measured_ + written_ + writing_;
  }

  NatsLink& link_;
  const std::string stream_, taken_subject_, own_subjects_;
  absl::Mutex measuring_ ABSL_ACQUIRED_BEFORE(mutex_);
  absl::Time limit_found_at_ ABSL_GUARDED_BY(measuring_) = absl::InfinitePast();
  mutable absl::Mutex mutex_;
  uint64_t limit_ ABSL_GUARDED_BY(mutex_) = UINT64_MAX;
  // Bytes that NATS last reported, that this node has written since, and that it is writing.
  uint64_t measured_ ABSL_GUARDED_BY(mutex_) = 0, written_ ABSL_GUARDED_BY(mutex_) = 0,
                     writing_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::Time measured_at_ ABSL_GUARDED_BY(mutex_) = absl::InfinitePast();
  bool failing_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_NATS_NATS_ROOM_H_
