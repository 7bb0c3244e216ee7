#include "readers/bags/tf_tree.h"

#include <algorithm>

#include "core/spec/quoted.h"
#include "core/status_macros.h"

namespace rvsm {

TfTree::TfTree(std::vector<int64_t> times) : times_(std::move(times)) { std::ranges::sort(times_); }

void TfTree::Add(const RosTransform& transform, bool fixed) {
  Edge& edge = edges_.try_emplace(transform.child, Edge{transform.parent}).first->second;
  if (edge.parent != transform.parent)
    edge.fault.Update(Invalid("frame ", Quoted(transform.child), " has two parents, ",
                              Quoted(edge.parent), " and ", Quoted(transform.parent)));
  const TimedPose& given = transform.parent_from_child;
  const absl::StatusOr<TimedPose> pose =
      MakeTimedPose(given.time_ns, given.position, given.rotation);
  if (!pose.ok())
    return edge.fault.Update(
        Within(pose.status(), "a transform of frame ", Quoted(transform.child)));
  if (fixed) edge.fixed = true, edge.poses = {*pose};
  if (edge.fixed) return;
  // The middle one of three poses with no scan among them is never used.
  if (const size_t count = edge.poses.size(); count >= 2) {
    const int64_t first = edge.poses[count - 2].time_ns, middle = edge.poses[count - 1].time_ns;
    const auto next_scan = std::ranges::lower_bound(times_, first);
    if (first <= middle && middle <= pose->time_ns &&
        (next_scan == times_.end() || *next_scan > pose->time_ns))
      edge.poses.pop_back();
  }
  edge.poses.push_back(*pose);
}

void TfTree::Finish() {
  for (auto& [child, edge] : edges_) {
    std::ranges::stable_sort(edge.poses, {}, &TimedPose::time_ns);
    edge.fixed |= edge.poses.size() == 1;
  }
}

absl::StatusOr<std::vector<std::string>> TfTree::Ancestors(const std::string& frame) const {
  std::vector<std::string> chain = {frame};
  for (auto it = edges_.find(frame); it != edges_.end(); it = edges_.find(chain.back())) {
    if (chain.size() > edges_.size())
      return Invalid("the transforms above frame ", Quoted(frame), " form a loop");
    chain.push_back(it->second.parent);
  }
  return chain;
}

bool TfTree::IsStillFrameOfMovers(const std::string& frame) const {
  const auto chain = Ancestors(frame);
  return chain.ok() && !Moves(*chain) && std::ranges::any_of(edges_, [&frame](const auto& entry) {
           return entry.second.parent == frame && !entry.second.fixed;
         });
}

bool TfTree::Moves(const std::vector<std::string>& ancestors) const {
  return std::any_of(ancestors.begin(), ancestors.end() - 1,
                     [this](const std::string& frame) { return !edges_.at(frame).fixed; });
}

absl::StatusOr<std::optional<Eigen::Isometry3d>> TfTree::Lookup(const std::string& target,
                                                                const std::string& source,
                                                                int64_t time_ns,
                                                                const Warn& warn) const {
  RVSM_ASSIGN_OR_RETURN(std::vector<std::string> up, Ancestors(source));
  RVSM_ASSIGN_OR_RETURN(std::vector<std::string> down, Ancestors(target));
  if (up.back() != down.back())
    return Invalid("no transforms lead from frame ", Quoted(source), " to ", Quoted(target),
                   "; they end at ", Quoted(up.back()));
  while (!up.empty() && !down.empty() && up.back() == down.back()) up.pop_back(), down.pop_back();
  std::array<Eigen::Isometry3d, 2> common_from = {Eigen::Isometry3d::Identity(),
                                                  Eigen::Isometry3d::Identity()};
  for (const int side : {0, 1}) {
    for (const std::string& frame : side == 0 ? up : down) {
      const Edge& edge = edges_.at(frame);
      RVSM_RETURN_IF_ERROR(edge.fault);
      const auto pose = edge.fixed ? edge.poses[0].isometry() : PoseAt(edge.poses, time_ns, warn);
      if (!pose) return std::nullopt;
      common_from[side] = *pose * common_from[side];
    }
  }
  return common_from[1].inverse() * common_from[0];
}

}  // namespace rvsm
