// Puts map definitions, corrections and retractions in a cluster's log.
#ifndef RVSM_SERVER_CLUSTER_LOG_COMMAND_WRITER_H_
#define RVSM_SERVER_CLUSTER_LOG_COMMAND_WRITER_H_

#include "server/cluster/log/follower.h"

namespace rvsm {

// A command is checked against this node's records, and JetStream takes it only if no other came
// meanwhile. So all that is in the log can be carried out. Its arguments must outlive it.
// Thread-safe.
class CommandWriter {
 public:
  CommandWriter(State& state, const Streams& log, const Applier& applier, Follower& follower)
      : state_(state), log_(log), applier_(applier), follower_(follower) {}

  absl::StatusOr<std::shared_ptr<Map>> Create(const MapSpec& spec, const CancelCheck& check);
  absl::Status Delete(const Map& map, const CancelCheck& check);
  // A large one takes several entries, so that nodes go on with batches in between.
  absl::StatusOr<RevisionCounts> Correct(const Map& map, Correction correction,
                                         const CancelCheck& check);
  absl::StatusOr<RevisionCounts> Retract(const Map& map, Retraction retraction,
                                         const CancelCheck& check);

 private:
  // Gives the entries that remain to be written, as things stand.
  using Compose = std::function<absl::StatusOr<std::vector<cluster::Entry>>(bool begun)>;
  using Footprints = absl::flat_hash_map<uint64_t, std::string>;  // By batch id.

  absl::Status Write(const Compose& compose, const CancelCheck& check);
  template <typename Request>
  absl::StatusOr<RevisionCounts> Revise(const Map& map, Request request, int changes_per_entry,
                                        const CancelCheck& check);
  absl::Status AddFootprint(const Map& map, const std::string& source,
                            store::Revision::Change& change, const CancelCheck& check) const;

  State& state_;
  const Streams& log_;
  const Applier& applier_;
  Follower& follower_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_LOG_COMMAND_WRITER_H_
