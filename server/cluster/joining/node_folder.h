// Changes to a data folder that no engine has open: into a cluster, out of one, or to other shards.
// A crash leaves each either done, or to be done again.
#ifndef RVSM_SERVER_CLUSTER_JOINING_NODE_FOLDER_H_
#define RVSM_SERVER_CLUSTER_JOINING_NODE_FOLDER_H_

#include <filesystem>
#include <optional>

#include "server/engine/engine.h"

namespace rvsm {

struct FolderContents {
  std::optional<store::Membership> membership;
  bool has_maps = false;
};

// Creates the folder if it is missing, and finishes a replacement that was cut short.
absl::StatusOr<FolderContents> InspectFolder(const std::filesystem::path& data);

// Makes the store a node's, with all it has settled at the membership's cut.
absl::Status JoinFolder(const std::filesystem::path& data, const store::Membership& membership);
// Makes it a single server's. It must have every shard.
absl::Status DetachFolder(const std::filesystem::path& data, const store::Membership& membership);
// Removes what the holding no longer needs, and counts the rest by shard.
absl::Status TidyFolder(const std::filesystem::path& data, const HeldShards& held,
                        store::Membership& membership, const CancelCheck& check);

// `fill` makes a data folder at the path it is given. That then takes the place of what `data`
// holds.
absl::Status ReplaceFolder(const std::filesystem::path& data,
                           const std::function<absl::Status(const std::filesystem::path&)>& fill);

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_JOINING_NODE_FOLDER_H_
