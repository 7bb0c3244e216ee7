// Takes the place of this folder in a build without libnats.
#include "server/cluster/cluster.h"

namespace rvsm {

absl::Status ValidateNode(const ClusterOptions& /*options*/, bool /*allow_unauthenticated*/) {
  return absl::UnimplementedError(
      "--nats and --adopt are for a cluster, and this rvsm was built with RVSM_CLUSTER off, or "
      "without libnats");
}

absl::StatusOr<std::unique_ptr<Maps>> StartNode(const ClusterOptions& options,
                                                const EngineOptions& /*engine*/,
                                                const CancelCheck& /*check*/) {
  return ValidateNode(options, false);
}

absl::Status LeaveCluster(const std::filesystem::path& /*data*/) { return ValidateNode({}, false); }

}  // namespace rvsm
