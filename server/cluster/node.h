// A server's part in a cluster. docs/architecture.md says how the pieces fit.
#ifndef RVSM_SERVER_CLUSTER_NODE_H_
#define RVSM_SERVER_CLUSTER_NODE_H_

#include <memory>

#include "server/cluster/nats/options.h"
#include "server/maps.h"

namespace rvsm {

// Thread-safe.
class Node {
 public:
  struct Figures {
    uint64_t lag_entries = 0;
    uint64_t log_bytes = 0;
    std::vector<int> replicas;  // For each shard, the nodes that answer.
  };

  static absl::Status Validate(const ClusterOptions& options, bool allow_unauthenticated);

  // Returns once it has caught up and is trained, however long it must wait for NATS or for other
  // nodes. ABORTED if it must start anew.
  static absl::StatusOr<std::unique_ptr<Node>> Start(const ClusterOptions& options,
                                                     EngineOptions engine,
                                                     const CancelCheck& check);
  ~Node();

  // Leaves the cluster and saves a checkpoint. Nothing else may be called after it.
  absl::Status Close();

  Maps& maps();
  absl::Status CheckReady() const;
  // ABORTED if it must start anew, and another error if it must stop.
  absl::Status CheckCanGoOn() const;
  Figures figures() const;

 private:
  struct Parts;
  Node();
  absl::Status Follow(const EngineOptions& options, store::Membership membership);
  absl::Status CatchUp(const CancelCheck& check);
  void ReportAndTrim(const std::stop_token& stop);

  std::unique_ptr<Parts> parts_;
};

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_NODE_H_
