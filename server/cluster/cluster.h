// What the rest of the server calls of a cluster. docs/architecture.md says how its pieces fit.
#ifndef RVSM_SERVER_CLUSTER_CLUSTER_H_
#define RVSM_SERVER_CLUSTER_CLUSTER_H_

#include "server/cluster/nats/options.h"
#include "server/log/maps.h"

namespace rvsm {

absl::Status ValidateNode(const ClusterOptions& options, bool allow_unauthenticated);

// Returns once the node has caught up and is trained, however long it must wait for NATS or for
// other nodes. ABORTED if it must start anew.
absl::StatusOr<std::unique_ptr<Maps>> StartNode(const ClusterOptions& options,
                                                const EngineOptions& engine,
                                                const CancelCheck& check);

// For a single server that is told to adopt its folder.
absl::Status LeaveCluster(const std::filesystem::path& data);

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_CLUSTER_H_
