#include "readers/bags/frame_graph.h"

#include "core/spec/quoted.h"

namespace rvsm {

absl::StatusOr<TimedPose> CheckedPose(const RosTransform& transform) {
  if (transform.parent.empty() || transform.child.empty() || transform.parent == transform.child)
    return Invalid("it does not name two frames");
  const TimedPose& given = transform.parent_from_child;
  return MakeTimedPose(given.time_ns, given.position, given.rotation);
}

absl::Status FrameGraph::Add(const RosTransform& transform, bool fixed) {
  if (const absl::StatusOr<TimedPose> pose = CheckedPose(transform); !pose.ok()) {
    if (dropped_++ == 0)
      first_dropped_ = absl::StrCat(Quoted(transform.child), ": ", pose.status().message());
    return absl::OkStatus();
  }
  frames_[transform.parent];
  Frame& frame = frames_[transform.child];
  frame.parents.insert(frame.parent = transform.parent);
  if (!fixed) {
    const TimedPose& pose = transform.parent_from_child;
    frame.varies |= frame.moves && (pose.position != frame.last.position ||
                                    pose.rotation.coeffs() != frame.last.rotation.coeffs());
    frame.moves = true, frame.last = pose;
  }
  if (frames_.size() > kMaxFrames) return Invalid("there are more than ", kMaxFrames, " frames");
  return absl::OkStatus();
}

void FrameGraph::Merge(const FrameGraph& other) {
  for (const auto& [name, theirs] : other.frames_) {
    Frame& frame = frames_[name];
    if (frame.parent.empty() || theirs.moves) frame.parent = theirs.parent;
    frame.parents.insert(theirs.parents.begin(), theirs.parents.end());
    frame.moves |= theirs.moves, frame.varies |= theirs.varies;
  }
  if (dropped_ == 0) first_dropped_ = other.first_dropped_;
  dropped_ += other.dropped_;
}

std::vector<std::string> FrameGraph::Frames() const {
  std::vector<std::string> names;
  for (const auto& [name, frame] : frames_) names.push_back(name);
  return names;
}

absl::StatusOr<std::vector<std::string>> FrameGraph::Ancestors(const std::string& frame) const {
  std::vector<std::string> chain = {frame};
  for (auto it = frames_.find(frame); it != frames_.end() && !it->second.parent.empty();
       it = frames_.find(chain.back())) {
    if (chain.size() > frames_.size())
      return Invalid("the transforms above frame ", Quoted(frame), " form a loop");
    chain.push_back(it->second.parent);
  }
  return chain;
}

std::set<std::string> FrameGraph::WithAllAncestors(std::vector<std::string> frames) const {
  std::set<std::string> all;
  while (!frames.empty()) {
    const auto [name, added] = all.insert(frames.back());
    frames.pop_back();
    if (const auto it = frames_.find(*name); added && it != frames_.end())
      frames.insert(frames.end(), it->second.parents.begin(), it->second.parents.end());
  }
  return all;
}

bool FrameGraph::Moves(const std::string& frame) const {
  return std::ranges::any_of(WithAllAncestors({frame}), [this](const std::string& one) {
    return Has(one) && frames_.at(one).moves;
  });
}

bool FrameGraph::AnyMoves() const {
  return std::ranges::any_of(frames_, [](const auto& entry) { return entry.second.moves; });
}

std::vector<std::string> FrameGraph::MountedOn(const std::string& frame) const {
  std::vector<std::string> found = {frame};
  for (size_t i = 0; i < found.size(); ++i) {
    for (const auto& [name, child] : frames_) {
      if (!child.moves && !child.parent.empty() && child.parent == found[i] && name != frame)
        found.push_back(name);
    }
  }
  found.erase(found.begin());
  return found;
}

bool FrameGraph::IsParentOfMover(const std::string& frame) const {
  return std::ranges::any_of(frames_, [&frame](const auto& entry) {
    return entry.second.moves && entry.second.parent == frame;
  });
}

std::string FrameGraph::DroppedText() const {
  if (dropped_ == 0) return "";
  return absl::StrCat(dropped_, " bad transforms are skipped; the first is of frame ",
                      first_dropped_);
}

}  // namespace rvsm
