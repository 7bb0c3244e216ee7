// The clouds and the transforms in the files of a ROS 2 recording.
#ifndef RVSM_READERS_BAGS_BAG_INDEX_H_
#define RVSM_READERS_BAGS_BAG_INDEX_H_

#include <filesystem>
#include <string>
#include <vector>

#include "readers/bags/mcap.h"
#include "readers/bags/tf_tree.h"
#include "readers/recordings/recording.h"

namespace rvsm {

struct BagCloud {
  size_t file = 0;
  McapFile::Address address;
  int64_t time_ns = 0;
  std::string frame;
  uint64_t points = 0;
};

struct BagTopic {
  std::string name;
  std::vector<BagCloud> clouds;  // In the files' order, and none empty.
};

// The topic that the options name, or else the only one whose clouds have labels. Checks them all.
absl::StatusOr<BagTopic> FindCloudTopic(const std::vector<std::filesystem::path>& files,
                                        const RecordingOptions& options);

// From /tf and /tf_static, and from those in the topic's namespace.
absl::StatusOr<TfTree> ReadTransforms(const std::vector<std::filesystem::path>& files,
                                      const BagTopic& topic);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_BAG_INDEX_H_
