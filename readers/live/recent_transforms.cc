#include "readers/live/recent_transforms.h"

#include <algorithm>

#include "readers/bags/ros_names.h"

namespace rvsm {
namespace {

constexpr int64_t kKeptNs = 10'000'000'000, kReplayedNs = 2'500'000'000;
constexpr int64_t kRestartNs = 1'000'000'000;  // A clock that goes back by more has started again.
constexpr size_t kMostSamples = 10'000;        // Of one frame.

// A localiser corrects a frame such as odom only now and then, and a correction holds until the
// next.
bool IsHeld(const std::string& frame, int64_t newest_ns, int64_t time_ns) {
  return RoleOf(frame) == FrameRole::kFixed && time_ns - newest_ns <= kKeptNs;
}

}  // namespace

absl::Status RecentTransforms::Add(const RosTransform& transform, From from, int64_t now_ns) {
  const bool is_new = !graph_.Has(transform.child) || !graph_.Has(transform.parent);
  if (is_new && shape_ >= kMaxFrames / 2 && graph_.Frames().size() + 2 > kMaxFrames)
    return Invalid("there are more than ", kMaxFrames, " frames");
  if (const auto it = links_.find(transform.child);
      it != links_.end() && it->second.from == From::kOdometry && from != From::kOdometry)
    return absl::OkStatus();
  RVSM_RETURN_IF_ERROR(Within(CheckedPose(transform).status(), "a transform is skipped"));
  RVSM_RETURN_IF_ERROR(graph_.Add(transform, from == From::kStatic));
  Link& link = links_[transform.child];
  if (std::exchange(link.parent, transform.parent) != transform.parent) ++shape_;
  if (std::exchange(link.from, from) != from && from == From::kOdometry) link.moving.clear();
  const Sample sample{transform, now_ns};
  if (from == From::kStatic) {
    link.fixed = sample;
    return absl::OkStatus();
  }
  std::deque<Sample>& moving = link.moving;
  if (!moving.empty() && sample.time_ns() < moving.back().time_ns() - kRestartNs) moving.clear();
  moving.insert(std::ranges::upper_bound(moving, sample.time_ns(), {}, &Sample::time_ns), sample);
  while (moving.size() > kMostSamples ||
         (moving.size() > 2 && moving[1].time_ns() < moving.back().time_ns() - kKeptNs))
    moving.pop_front();
  return absl::OkStatus();
}

bool RecentTransforms::Reach(const std::string& frame, const std::string& top,
                             int64_t time_ns) const {
  auto it = links_.find(frame);
  for (size_t steps = 0; steps < links_.size() && it != links_.end() && it->first != top; ++steps) {
    const Link& link = it->second;
    if (link.from != From::kStatic && link.moving.back().time_ns() < time_ns &&
        !IsHeld(it->first, link.moving.back().time_ns(), time_ns))
      return false;
    it = links_.find(link.parent);
  }
  return true;
}

void RecentTransforms::Replay(const std::set<std::string>& frames, int64_t time_ns,
                              TfTree& tree) const {
  for (const std::string& frame : frames) {
    const auto it = links_.find(frame);
    if (it == links_.end()) continue;
    const auto& [parent, from, fixed, moving] = it->second;
    if (fixed) tree.Add(fixed->transform, true, fixed->arrived_ns);
    auto first = std::ranges::lower_bound(moving, time_ns - kReplayedNs, {}, &Sample::time_ns);
    if (first != moving.begin()) --first;
    for (; first != moving.end(); ++first) tree.Add(first->transform, false, first->arrived_ns);
    if (from == From::kStatic || moving.back().time_ns() >= time_ns + kReplayedNs ||
        !IsHeld(frame, moving.back().time_ns(), time_ns))
      continue;
    RosTransform held = moving.back().transform;
    held.parent_from_child.time_ns = time_ns + kReplayedNs;
    tree.Add(held, false, moving.back().arrived_ns);
  }
}

}  // namespace rvsm
