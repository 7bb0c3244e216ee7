// Gets a node's data folder into a state from which it can follow the log.
#ifndef RVSM_SERVER_CLUSTER_JOINING_JOINING_H_
#define RVSM_SERVER_CLUSTER_JOINING_JOINING_H_

#include "server/cluster/joining/node_folder.h"
#include "server/cluster/peers/roster.h"

namespace rvsm {

// Calls `attempt` until it is no longer UNAVAILABLE, and logs why it waits.
absl::Status WaitFor(const std::string& what, const CancelCheck& check,
                     const std::function<absl::Status()>& attempt);

// Waits for other nodes where it needs them: to give it a snapshot, or to take over shards that it
// is to give up. What the folder has stays until its replacement is whole.
absl::StatusOr<store::Membership> PrepareFolder(const Streams& log, const Roster& roster,
                                                const EngineOptions& options,
                                                FolderContents contents, bool adopt,
                                                const CancelCheck& check);

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_JOINING_JOINING_H_
