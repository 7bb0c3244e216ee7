// Which frames of a robot hang from which, without their poses.
#ifndef RVSM_READERS_BAGS_FRAME_GRAPH_H_
#define RVSM_READERS_BAGS_FRAME_GRAPH_H_

#include <map>
#include <set>
#include <string>
#include <vector>

#include "readers/bags/ros_messages.h"

namespace rvsm {

inline constexpr size_t kMaxFrames = 10'000;  // In one tf topic.

// Not thread-safe.
class FrameGraph {
 public:
  // A transform that tf2 would drop is only counted.
  absl::Status Add(const RosTransform& transform, bool fixed);
  void Merge(const FrameGraph& other);

  bool Has(const std::string& frame) const { return frames_.contains(frame); }
  std::vector<std::string> Frames() const;
  // The frame, its parent and so on up to a root, by the parent that each had last.
  absl::StatusOr<std::vector<std::string>> Ancestors(const std::string& frame) const;
  // Those frames, and all that are ever above them.
  std::set<std::string> WithAllAncestors(std::vector<std::string> frames) const;
  // Whether a transform on the way to its root comes on /tf.
  bool Moves(const std::string& frame) const;
  bool AnyMoves() const;
  // Whether its own transform has more than one value.
  bool Varies(const std::string& frame) const { return Has(frame) && frames_.at(frame).varies; }
  // Those that are rigidly below it.
  std::vector<std::string> MountedOn(const std::string& frame) const;
  // As the frame of a SLAM system's registered clouds is.
  bool IsParentOfMover(const std::string& frame) const;

  // Empty if no transform was dropped.
  std::string DroppedText() const;

 private:
  struct Frame {
    std::string parent;  // Empty for a root.
    std::set<std::string> parents;
    bool moves = false, varies = false;
    TimedPose last{};  // On /tf.
  };

  std::map<std::string, Frame> frames_;
  uint64_t dropped_ = 0;
  std::string first_dropped_;
};

// With a rotation of unit length. An error for what tf2 drops.
absl::StatusOr<TimedPose> CheckedPose(const RosTransform& transform);

}  // namespace rvsm

#endif  // RVSM_READERS_BAGS_FRAME_GRAPH_H_
