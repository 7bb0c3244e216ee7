// The frames of a ROS recording, and how they lie to each other at the times of its scans.
#ifndef RVSM_READERS_BAGS_TF_TREE_H_
#define RVSM_READERS_BAGS_TF_TREE_H_

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "readers/bags/ros_messages.h"

namespace rvsm {

// A fault in a transform is reported only by a lookup that needs it. Not thread-safe.
class TfTree {
 public:
  // It keeps only the transforms next to these times.
  explicit TfTree(std::vector<int64_t> times);

  void Add(const RosTransform& transform, bool fixed);
  // Call once, after the last Add.
  void Finish();

  // The frame, its parent and so on up to the root.
  absl::StatusOr<std::vector<std::string>> Ancestors(const std::string& frame) const;
  // Whether a transform on the way to its root changes with time.
  bool Moves(const std::vector<std::string>& ancestors) const;
  // `target` from `source`. Nothing for a time that a transform between them does not cover.
  absl::StatusOr<std::optional<Eigen::Isometry3d>> Lookup(const std::string& target,
                                                          const std::string& source,
                                                          int64_t time_ns, const Warn& warn) const;

  // As the frame of a SLAM system's registered clouds is.
  bool IsStillFrameOfMovers(const std::string& frame) const;

 private:
  struct Edge {
    std::string parent;
    bool fixed = false;
    std::vector<TimedPose> poses;
    absl::Status fault;
  };

  std::vector<int64_t> times_;
  std::map<std::string, Edge> edges_;  // By child.
};

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_TF_TREE_H_
