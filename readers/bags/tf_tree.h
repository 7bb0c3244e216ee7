// How the frames of a ROS recording lie to each other at any time, as tf2 would answer.
#ifndef RVSM_READERS_BAGS_TF_TREE_H_
#define RVSM_READERS_BAGS_TF_TREE_H_

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "readers/bags/ros_messages.h"

namespace rvsm {

// Not thread-safe.
class TfTree {
 public:
  // A time to look up. A static transform has none of its own: it holds from when it was recorded.
  struct When {
    int64_t stamp_ns = 0, log_time_ns = 0;
  };

  // It keeps only the transforms that place these frames.
  TfTree(std::set<std::string> frames, Warn warn)
      : wanted_(std::move(frames)), warn_(std::move(warn)) {}

  // Passes over what tf2 drops.
  void Add(const RosTransform& transform, bool fixed, int64_t log_time_ns);
  // Call once, after the last Add.
  void Finish();

  // `target` from `source`. Nothing for a time that a transform between them does not cover.
  absl::StatusOr<std::optional<Eigen::Isometry3d>> Lookup(const std::string& target,
                                                          const std::string& source, When when);
  // Which times the last transform to leave a lookup without an answer has. Empty if none did.
  std::string LastMissText() const;

 private:
  struct Sample : TimedPose {
    int64_t log_time_ns = 0;
    const std::string* parent = nullptr;
  };

  struct Link {
    std::vector<Sample> moving;  // In order of time.
    std::vector<Sample> fixed;   // In order of recording.
    absl::Status fault;
  };

  // Nothing if the link does not cover the time.
  std::optional<std::pair<const std::string*, Eigen::Isometry3d>> ParentAt(const Link& link,
                                                                           When when) const;

  std::set<std::string> wanted_;
  Warn warn_;
  std::map<std::string, Link> links_;  // By child.
  std::string last_miss_;
};

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_TF_TREE_H_
