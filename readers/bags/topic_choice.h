// Which of a bag's topics hold the scans, their labels and the cameras' calibrations.
#ifndef RVSM_READERS_BAGS_TOPIC_CHOICE_H_
#define RVSM_READERS_BAGS_TOPIC_CHOICE_H_

#include "readers/bags/bag_contents.h"

namespace rvsm {

// It borrows from the contents. Each topic has entries, and no fault.
struct TopicChoice {
  const BagTopic* scans = nullptr;  // Clouds or depth pictures.
  std::vector<const BagTopic*> label_pictures;
};

// What the options name. Otherwise it goes by the topics' names and refuses to guess between two.
absl::StatusOr<TopicChoice> ChooseTopics(const BagContents& contents,
                                         const RecordingOptions& options);

// The one that the options name, or else the nearest by name, or else one in the pictures' frame.
// Null if there is none.
absl::StatusOr<const BagTopic*> ChooseCameraInfo(const BagContents& contents,
                                                 const BagTopic& pictures,
                                                 const RecordingOptions& options);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_TOPIC_CHOICE_H_
