// Applies the retention policy to a cluster's log, and keeps less if NATS has no room for that
// much. Any node may do so at any time.
#ifndef RVSM_SERVER_CLUSTER_LOG_TRIMMER_H_
#define RVSM_SERVER_CLUSTER_LOG_TRIMMER_H_

#include "server/cluster/log/follower.h"
#include "server/cluster/peers/roster.h"

namespace rvsm {

// Its arguments must outlive it. Not thread-safe.
class Trimmer {
 public:
  Trimmer(const Streams& log, const Roster& roster, const EntryReader& entries,
          const RetentionPolicy& policy)
      : log_(log), roster_(roster), entries_(entries), policy_(policy) {}

  // Appends a cut if one is due, and frees in NATS what no running node needs.
  absl::Status Step(const CancelCheck& check);

 private:
  // Whether NATS needs room that only settling more batches would give.
  bool MustSettleEarly(const store::Membership& membership, std::span<const Member> members) const;
  absl::Status Cut(const store::Membership& membership, bool may_settle, bool early,
                   const CancelCheck& check) const;
  bool MayPurge(const store::Membership& membership, std::span<const Member> members) const;
  absl::Status Purge(const store::Membership& membership, std::span<const Member> members);

  const Streams& log_;
  const Roster& roster_;
  const EntryReader& entries_;
  const RetentionPolicy policy_;
  uint64_t purged_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_LOG_TRIMMER_H_
