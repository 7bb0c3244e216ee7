// A cluster's log, in JetStream. One stream puts all entries in order, and each shard has a stream
// for the points of batches, which only the nodes that need them read.
#ifndef RVSM_SERVER_CLUSTER_NATS_STREAMS_H_
#define RVSM_SERVER_CLUSTER_NATS_STREAMS_H_

#include "rvsm/v1/ingest.pb.h"
#include "server/cluster/nats/nats_link.h"
#include "server/cluster/nats/nats_room.h"
#include "server/cluster/nats/protocol.pb.h"
#include "server/process/cancel_check.h"
#include "server/store/shards.h"

namespace rvsm {

// How long a request waits for NATS or for a node. It covers the election of a new leader.
inline constexpr absl::Duration kPatience = absl::Seconds(15);

// Calls that take a check try again while NATS is unavailable, for up to kPatience. Thread-safe.
class Streams {
 public:
  struct Extent {
    uint64_t first = 0, last = 0;  // Sequences. The last is 0 while there has been no entry.

    // Whether it has all that follows this cut, or with 0 all there ever was.
    bool Continues(uint64_t cut) const { return first <= cut + 1; }
  };

  // Creates the streams that are missing, unless the cluster's `id` is given and is not there. The
  // link must outlive the log.
  static absl::StatusOr<Streams> Open(NatsLink& link, const ClusterOptions& options,
                                      const std::string& id);

  const std::string& id() const { return id_; }
  const Sharding& sharding() const { return sharding_; }
  NatsLink& link() const { return *link_; }
  NatsRoom& room() const { return *room_; }
  std::string Subject(const std::string& part) const { return name_ + "." + part; }

  // As the leader has it, so with every entry that was acknowledged before the call.
  absl::StatusOr<Extent> ReadExtent() const;
  // Gets the sequences of most new entries.
  absl::StatusOr<NatsLink::Subscription> Listen() const {
    return link_->Subscribe(Subject("new.*"));
  }
  // These two fail with OUT_OF_RANGE for what has been trimmed. Damage is INTERNAL, to tell it from
  // that of the node's own store.
  absl::StatusOr<store::Entry> Read(uint64_t sequence, const CancelCheck& check) const;
  absl::StatusOr<v1::Batch> ReadParts(const store::Parts& parts, const CancelCheck& check) const;

  // These two fail with RESOURCE_EXHAUSTED before NATS is full, and a cut never does. Parts change
  // nothing until an entry names them.
  absl::StatusOr<store::Parts> AppendParts(int shard, std::string_view bytes,
                                           const CancelCheck& check) const;
  // Returns its sequence. A command is ABORTED unless the last one is `last_command`.
  absl::StatusOr<uint64_t> Append(const store::Entry& entry, uint64_t last_command,
                                  const CancelCheck& check) const;

  // Gives the cut the next sequence of each shard's stream.
  absl::Status ReadFloors(store::Cut& cut) const;
  absl::Status TrimTo(const store::Cut& cut) const;

 private:
  Streams(NatsLink& link, std::string name) : link_(&link), name_(std::move(name)) {}

  std::string LogStream() const { return name_ + "-log"; }
  std::string PartStream(uint32_t shard) const;
  std::string PartSubject(uint32_t shard) const;
  absl::Status CreateLog(const ClusterOptions& options) const;
  absl::StatusOr<Json> Inspect(const std::string& stream) const;
  absl::StatusOr<std::string> Get(const std::string& stream, uint64_t sequence,
                                  const CancelCheck& check) const;

  NatsLink* link_;
  std::string name_, id_;
  Sharding sharding_;
  std::unique_ptr<NatsRoom> room_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_NATS_STREAMS_H_
