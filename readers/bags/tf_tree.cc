#include "readers/bags/tf_tree.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/spec/quoted.h"
#include "readers/bags/frame_graph.h"

namespace rvsm {
namespace {

constexpr int64_t kSecondNs = 1'000'000'000;

// Two publishers of one frame take turns, and so do two runs on one clock once they are in order.
// It gives the time of the third leap there and back, each faster than any vehicle turns around.
template <typename Sample>
std::optional<int64_t> FindZigzag(const std::vector<Sample>& samples) {
  int leaps = 0;
  for (size_t i = 2; i < samples.size(); ++i) {
    const Sample &a = samples[i - 2], &b = samples[i - 1], &c = samples[i];
    if (a.parent != b.parent || b.parent != c.parent) continue;
    const double out = (b.position - a.position).norm(), back = (c.position - b.position).norm();
    const double seconds = static_cast<double>(c.time_ns - a.time_ns) / 1e9;
    if (out > 0.5 && out + back - (c.position - a.position).norm() > out && seconds < 0.25 &&
        ++leaps == 3)
      return b.time_ns;
  }
  return std::nullopt;
}

}  // namespace

void TfTree::Add(const RosTransform& transform, bool fixed, int64_t log_time_ns) {
  const auto parent = wanted_.find(transform.parent);
  if (parent == wanted_.end() || !wanted_.contains(transform.child)) return;
  const absl::StatusOr<TimedPose> pose = CheckedPose(transform);
  if (!pose.ok()) return;
  Link& link = links_[transform.child];
  (fixed ? link.fixed : link.moving).push_back({*pose, log_time_ns, &*parent});
}

void TfTree::Finish() {
  for (auto& [child, link] : links_) {
    std::ranges::stable_sort(link.moving, {}, &Sample::time_ns);
    std::ranges::stable_sort(link.fixed, {}, &Sample::log_time_ns);
    if (const std::optional<int64_t> time_ns = FindZigzag(link.moving))
      link.fault = Invalid(absl::StrFormat(
          "frame %s leaps between two places around the time %.2f; either two programs publish "
          "it, or the clock restarted and the bag holds two runs",
          Quoted(child), static_cast<double>(*time_ns) / 1e9));
  }
}

std::optional<std::pair<const std::string*, Eigen::Isometry3d>> TfTree::ParentAt(const Link& link,
                                                                                 When when) const {
  const auto after = std::ranges::upper_bound(link.moving, when.stamp_ns, {}, &Sample::time_ns);
  const bool has_before = after != link.moving.begin(), has_after = after != link.moving.end();
  const Sample* fixed = nullptr;
  if (!link.fixed.empty()) {
    const auto later =
        std::ranges::upper_bound(link.fixed, when.log_time_ns, {}, &Sample::log_time_ns);
    fixed = later == link.fixed.begin() ? &*later : &later[-1];
    // The moving transform has replaced it, or has not yet given way to it.
    if (!link.moving.empty() && (has_before ? fixed->log_time_ns <= after[-1].log_time_ns
                                            : fixed->log_time_ns > after->log_time_ns))
      fixed = nullptr;
  }
  // A static transform that is repeated while the moving one goes on is not meant.
  const bool goes_on = has_before && has_after && after->time_ns - after[-1].time_ns <= kSecondNs;
  std::vector<TimedPose> around;
  if (has_before) around.push_back(after[-1]);
  if (has_after) around.push_back(*after);
  if (fixed != nullptr && !goes_on) return std::pair(fixed->parent, fixed->isometry());
  if (has_before && has_after && after[-1].parent != after->parent)
    return std::pair(after[-1].parent, after[-1].isometry());
  const std::optional<Eigen::Isometry3d> pose = PoseAt(around, when.stamp_ns, warn_);
  if (!pose) return std::nullopt;
  return std::pair(has_before ? after[-1].parent : after->parent, *pose);
}

absl::StatusOr<std::optional<Eigen::Isometry3d>> TfTree::Lookup(const std::string& target,
                                                                const std::string& source,
                                                                When when) {
  struct Step {
    const std::string* frame;
    Eigen::Isometry3d from_start;
    absl::Status fault;  // On the way to it.
  };
  // From each of the two towards its root, as far as the time is covered.
  std::array<std::vector<Step>, 2> ways;
  const std::string* missed = nullptr;
  for (const int side : {0, 1}) {
    std::vector<Step>& way = ways[side];
    way.push_back({side == 0 ? &source : &target, Eigen::Isometry3d::Identity()});
    for (auto it = links_.find(*way.back().frame); it != links_.end();
         it = links_.find(*way.back().frame)) {
      if (way.size() > links_.size())
        return Invalid("the transforms above frame ", Quoted(*way[0].frame), " form a loop");
      const auto parent = ParentAt(it->second, when);
      if (!parent) {
        if (missed == nullptr) missed = &it->first;
        break;
      }
      way.push_back({parent->first, parent->second * way.back().from_start,
                     way.back().fault.ok() ? it->second.fault : way.back().fault});
    }
  }
  for (const Step& up : ways[0]) {
    const auto down =
        std::ranges::find_if(ways[1], [&up](const Step& one) { return *one.frame == *up.frame; });
    if (down == ways[1].end()) continue;
    RVSM_RETURN_IF_ERROR(up.fault);
    RVSM_RETURN_IF_ERROR(down->fault);
    return down->from_start.inverse() * up.from_start;
  }
  if (missed != nullptr) {
    last_miss_ = *missed;
    return std::nullopt;
  }
  // A frame that changes its parent may be cut off for a while.
  for (const std::vector<Step>& way : ways) {
    for (const Step& step : way) {
      const auto it = links_.find(*step.frame);
      if (it != links_.end() && std::ranges::any_of(it->second.moving, [&](const Sample& one) {
            return one.parent != it->second.moving[0].parent;
          }))
        return std::nullopt;
    }
  }
  return Invalid("no transforms lead from frame ", Quoted(source), " to ", Quoted(target),
                 "; they end at ", Quoted(*ways[0].back().frame));
}

std::string TfTree::LastMissText() const {
  const auto it = links_.find(last_miss_);
  if (it == links_.end() || it->second.moving.empty()) return "";
  return absl::StrFormat(", which places frame %s from %.3f to %.3f", Quoted(last_miss_),
                         static_cast<double>(it->second.moving.front().time_ns) / 1e9,
                         static_cast<double>(it->second.moving.back().time_ns) / 1e9);
}

}  // namespace rvsm
