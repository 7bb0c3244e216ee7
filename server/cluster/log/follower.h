// The threads that keep this node up with the cluster's log.
#ifndef RVSM_SERVER_CLUSTER_LOG_FOLLOWER_H_
#define RVSM_SERVER_CLUSTER_LOG_FOLLOWER_H_

#include <deque>
#include <thread>

#include "server/cluster/log/entry_reader.h"

namespace rvsm {

// Works from construction to destruction. It has no consumer in NATS to lose: it asks for each
// entry by its sequence, and several workers prepare entries ahead of their turn. Thread-safe.
class Follower {
 public:
  Follower(const Streams& log, EntryReader& entries, NatsLink::Subscription news, size_t workers);
  ~Follower() { stop_.request_stop(); }
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;

  // Until it has applied all that was acknowledged before the call. UNAVAILABLE if that takes too
  // long.
  absl::Status Sync(const CancelCheck& check);
  // For an entry that is known to be in the log. DEADLINE_EXCEEDED after `patience`.
  absl::Status Await(uint64_t sequence, absl::Duration patience, const CancelCheck& check);
  // The same with kPatience, and UNAVAILABLE.
  absl::Status Reach(uint64_t sequence, const CancelCheck& check);

  // Fails unless it had the whole log within the last kPatience.
  absl::Status CheckCurrent() const;
  // ABORTED if the node must start anew, and another error if it must stop.
  absl::Status CheckCanGoOn() const;
  // Whether it has such a fate, or has long applied none of the entries that wait.
  bool stuck() const;
  uint64_t applied() const;
  uint64_t lag() const;

 private:
  // The log's last sequence at some time.
  struct Sample {
    uint64_t last = 0;
    absl::Time time;
  };

  void Listen(const std::stop_token& stop);
  absl::StatusOr<Streams::Extent> Examine(uint64_t applied, bool trusted,
                                          const std::stop_token& stop) const;
  void Probe(const std::stop_token& stop);
  void Work(const std::stop_token& stop);
  absl::Status Take(uint64_t sequence, const CancelCheck& check);
  absl::Status AwaitTurn(uint64_t sequence, const CancelCheck& check);
  void Learn(uint64_t last) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void PassSamples() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status Behind() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const Streams& log_;
  EntryReader& entries_;
  NatsLink::Subscription news_;
  mutable absl::Mutex mutex_;
  uint64_t applied_ ABSL_GUARDED_BY(mutex_), claimed_ ABSL_GUARDED_BY(mutex_),
      last_ ABSL_GUARDED_BY(mutex_);
  // Requests share readings of the log's end: each needs the first that starts after it came.
  uint64_t probes_wanted_ ABSL_GUARDED_BY(mutex_) = 1, probes_started_ ABSL_GUARDED_BY(mutex_) = 0,
                          last_good_probe_ ABSL_GUARDED_BY(mutex_) = 0;
  bool trusted_ ABSL_GUARDED_BY(mutex_) = false;  // The log was this node's when last seen.
  std::deque<Sample> ahead_ ABSL_GUARDED_BY(mutex_);
  absl::Time current_at_ ABSL_GUARDED_BY(mutex_) = absl::InfinitePast();
  absl::Time progress_at_ ABSL_GUARDED_BY(mutex_) = absl::Now();
  absl::Status probe_failure_ ABSL_GUARDED_BY(mutex_),
      apply_failure_ ABSL_GUARDED_BY(mutex_), fatal_ ABSL_GUARDED_BY(mutex_);
  std::stop_source stop_;
  std::vector<std::jthread> threads_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_LOG_FOLLOWER_H_
