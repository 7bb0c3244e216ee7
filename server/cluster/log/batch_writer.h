// Puts batches in a cluster's log.
#ifndef RVSM_SERVER_CLUSTER_LOG_BATCH_WRITER_H_
#define RVSM_SERVER_CLUSTER_LOG_BATCH_WRITER_H_

#include "server/cluster/log/follower.h"
#include "server/cluster/peers/replicas.h"

namespace rvsm {

// Its arguments must outlive it. Thread-safe.
class BatchWriter {
 public:
  BatchWriter(State& state, const Peers& peers, const Applier& applier, Follower& follower,
              size_t slots)
      : state_(state),
        peers_(peers),
        applier_(applier),
        follower_(follower),
        under_way_(kWaitsPerSlot * slots),
        surveying_(slots) {}

  // On success JetStream has the batch, for all its shards. After a failure it has it for all or
  // for none. Blocks while their replicas are behind, and while it is other sources' turn.
  absl::StatusOr<Ingester::Outcome> Ingest(Map& map, const v1::Batch& message,
                                           const CancelCheck& check);

  size_t waiting() const { return under_way_.waiting(); }

 private:
  // Most of a batch's time here goes on waiting for NATS and for other nodes.
  static constexpr size_t kWaitsPerSlot = 4;

  struct Surveyed {
    cluster::Entry entry;  // Without its parts.
    int home = 0;          // The shard whose stream is to hold them.
    std::vector<uint32_t> undeclared_labels;
  };

  absl::StatusOr<Surveyed> Survey(const Map& map, const v1::Batch& message,
                                  const std::string& sender, const CancelCheck& check);
  void Pace(const ShardSet& shards, uint64_t sequence, const CancelCheck& check) const;

  State& state_;
  const Peers& peers_;
  const Applier& applier_;
  Follower& follower_;
  Admission under_way_, surveying_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_LOG_BATCH_WRITER_H_
