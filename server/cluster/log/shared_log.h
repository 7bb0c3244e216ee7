// A cluster's log, which is in JetStream. Any node appends to it, and every node's Follower applies
// it.
#ifndef RVSM_SERVER_CLUSTER_LOG_SHARED_LOG_H_
#define RVSM_SERVER_CLUSTER_LOG_SHARED_LOG_H_

#include "server/cluster/log/follower.h"
#include "server/cluster/peers/replicas.h"
#include "server/log/log.h"

namespace rvsm {

// Its arguments must outlive it.
class SharedLog final : public Log {
 public:
  SharedLog(Engine& engine, const Peers& peers, const EntryReader& entries, Follower& follower)
      : engine_(engine), peers_(peers), entries_(entries), follower_(follower) {}

  absl::Status Sync(const CancelCheck& check) override { return follower_.Sync(check); }
  std::optional<std::string> FindFormat1Node() const override;
  // Most of a batch's time goes on waiting for NATS and for other nodes.
  size_t batches_per_slot() const override { return 4; }
  absl::StatusOr<Staged> Stage(const Map& map, const Batch& batch, size_t class_count,
                               const CancelCheck& check) override;
  // After a failure JetStream has the batch for all its shards or for none.
  absl::StatusOr<bool> AppendBatch(Map& map, const v1::Batch& message, Staged& staged,
                                   const CancelCheck& check) override;
  // JetStream takes a command only if no other came since it was composed, so all that is in the
  // log can be carried out.
  absl::Status AppendCommand(Map* revised, const Compose& compose,
                             const CancelCheck& check) override;
  uint64_t bytes() const override { return entries_.revisable_bytes(); }

 private:
  using Footprints = absl::flat_hash_map<uint64_t, std::string>;  // By batch id.

  // Returns how many of the batch's places they found outranked.
  uint64_t WaitForReplicas(MapId map, const ShardSet& shards, uint64_t sequence,
                           const CancelCheck& check) const;
  absl::StatusOr<std::vector<store::Entry>> Split(const Map& map, store::Revision revision,
                                                  Footprints& known,
                                                  const CancelCheck& check) const;
  absl::StatusOr<std::string> FootprintAfter(const Map& map, const std::string& source,
                                             const store::Revision::Change& change,
                                             const CancelCheck& check) const;

  Engine& engine_;
  const Peers& peers_;
  const EntryReader& entries_;
  Follower& follower_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_LOG_SHARED_LOG_H_
