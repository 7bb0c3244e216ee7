// What one pass over a ROS 2 recording finds in it.
#ifndef RVSM_READERS_BAGS_BAG_CONTENTS_H_
#define RVSM_READERS_BAGS_BAG_CONTENTS_H_

#include <map>
#include <string>
#include <vector>

#include "readers/bags/bag_files.h"
#include "readers/bags/frame_graph.h"
#include "readers/bags/ros_pictures.h"
#include "readers/bags/tf_tree.h"
#include "readers/recordings/recording.h"

namespace rvsm {

struct BagEntry {
  size_t file = 0;
  BagFile::Address address;
  TfTree::When when;  // In a topic without stamps, both are the time of recording.
  std::string frame;
};

struct BagTopic {
  enum class Kind { kClouds, kPictures, kCameraInfos };

  // Where one of its messages is, for an error.
  std::string Place(BagFiles& files, const BagEntry& entry) const;

  std::string name;
  Kind kind = Kind::kClouds;
  absl::Status fault;  // Of the first message that could not be read. It ends the entries.
  // In the order of recording. Empty clouds are left out, and so is a CameraInfo like the last.
  std::vector<BagEntry> entries;
  bool labelled = false;             // Clouds that have a label field.
  RosPicture first;                  // Of pictures, without its data.
  std::vector<RosCameraInfo> infos;  // One for each entry.
};

// The /tf and /tf_static of one robot.
struct TfTopics {
  std::vector<std::string> names;
  FrameGraph graph;
  // If set, it adds the transforms of those frames, which are then not read from the files.
  std::function<void(const std::set<std::string>& frames, TfTree& tree)> replay;
};

struct BagContents {
  static absl::StatusOr<BagContents> Read(BagFiles& files, const RecordingOptions& options);

  // Null if there is none. The leading slash does not matter.
  const BagTopic* Find(const std::string& name) const;
  std::vector<const BagTopic*> OfKind(BagTopic::Kind kind) const;
  // Those that the options name, or else that are in the topic's namespace or above it.
  absl::StatusOr<TfTopics> TransformsFor(const BagTopic& topic,
                                         const RecordingOptions& options) const;

  std::map<std::string, BagTopic> topics;
  std::map<std::string, absl::StatusOr<FrameGraph>> tf_topics;
};

// Of those frames and the ones above them.
absl::StatusOr<TfTree> ReadTransforms(BagFiles& files, const TfTopics& topics,
                                      std::vector<std::string> frames, const Warn& warn);

// Refuses a topic whose stamps start again.
absl::Status CheckClockRunsOn(BagFiles& files, const BagTopic& topic);

std::string ListOfTopics(const std::vector<const BagTopic*>& topics);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_BAG_CONTENTS_H_
