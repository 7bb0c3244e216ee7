// The last seconds of a running robot's transforms.
#ifndef RVSM_READERS_LIVE_RECENT_TRANSFORMS_H_
#define RVSM_READERS_LIVE_RECENT_TRANSFORMS_H_

#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "readers/bags/frame_graph.h"
#include "readers/bags/tf_tree.h"

namespace rvsm {

// Not thread-safe.
class RecentTransforms {
 public:
  // Odometry takes the place of what tf says about the same frame.
  enum class From { kStatic, kTf, kOdometry };

  absl::Status Add(const RosTransform& transform, From from, int64_t now_ns);

  const FrameGraph& graph() const { return graph_; }
  // It grows when a frame gets a parent or another one.
  uint64_t shape() const { return shape_; }
  // Whether each moving transform from the frame up to `top` has got to that time.
  bool Reach(const std::string& frame, const std::string& top, int64_t time_ns) const;
  // Adds what places those frames around that time.
  void Replay(const std::set<std::string>& frames, int64_t time_ns, TfTree& tree) const;

 private:
  struct Sample {
    int64_t time_ns() const { return transform.parent_from_child.time_ns; }

    RosTransform transform;
    int64_t arrived_ns = 0;
  };

  struct Link {
    std::string parent;
    From from = From::kStatic;  // Of the last to arrive.
    std::optional<Sample> fixed;
    std::deque<Sample> moving;  // In order of time.
  };

  FrameGraph graph_;
  std::map<std::string, Link> links_;  // By child.
  uint64_t shape_ = 0;
};

}  // namespace rvsm

#endif  // RVSM_READERS_LIVE_RECENT_TRANSFORMS_H_
