#include "core/planning/column_rules.h"

#include <algorithm>

#include "core/planning/column_floor.h"

namespace rvsm {
namespace {

constexpr float kMostSlackM = 0.5F;
constexpr float kConnectedM = 0.5F, kLevelKnownM = 1.5F;
constexpr float kDeepestDropM = 4, kDropSeenWithinM = 2;
constexpr float kRiseErrorM = 0.15F, kFollowedSlope = 0.25F, kRiseRunM = 2;
constexpr float kThinM = 0.04F, kRoughSlope = 0.02F, kRoughShare = 0.25F;
constexpr int kSmoothScans = 3;

}  // namespace

float ColumnRules::Lowest(const Approach& approach) const {
  return approach.level - std::max({approach.gap_m <= kDropSeenWithinM ? kDeepestDropM : 0,
                                    kFarthestCopyM + approach.unseen(), vehicle_.step_down + 1});
}

float ColumnRules::Highest(const Approach& approach) const {
  return approach.level + kFarthestCopyM + approach.unseen() + vehicle_.height;
}

// How far the ground may have climbed or fallen since it was last seen.
float ColumnRules::Slack(const Approach& approach) const {
  return vehicle_.slope * column_m_ +
         std::min(std::min(vehicle_.slope, kUnseenSlope) * approach.gap_m, kMostSlackM);
}

// A scan's floor ends where the ground gets steep, and a vehicle that climbs well can go on.
float ColumnRules::RiseLimit() const {
  return vehicle_.step_up + std::max(0.0F, vehicle_.slope - kFollowedSlope) * kRiseRunM;
}

void ColumnRules::FindSurface(const Approach& approach, std::span<const ColumnMark> marks,
                              Column& column) const {
  float nearest = INFINITY;
  for (const ColumnMark& found : marks) {
    // Beyond a gap, a lone ring on top of something looks just like higher ground.
    const bool trusted = approach.gap_m <= kConnectedM || found.mark->range_m == 0;
    const float slack = trusted ? Slack(approach) : 0, off = found.z - approach.level;
    const bool raised =
        found.mark->rise_m() > RiseLimit() || (!trusted && approach.gap_m > kLevelKnownM);
    if (found.is_return() && !raised && !found.mark->in_doubt() &&
        off <= vehicle_.step_up + slack && -off <= vehicle_.step_down + slack &&
        std::abs(off) < std::abs(nearest)) {
      nearest = off;
    }
  }
  if (nearest == INFINITY) return;
  column.footing = Footing::kSurface;
  column.ground = approach.level + nearest;
}

// A return's rise within its own scan holds whatever the error in that scan's pose.
void ColumnRules::FindObstacles(std::span<const ColumnMark> marks, float base, float slack,
                                Column& column) const {
  for (const ColumnMark& found : marks) {
    const Mark& mark = *found.mark;
    const float height = found.z - base, rise = mark.rise_m(), copy = CopyReach(mark);
    if (!found.is_return() || height > vehicle_.height) continue;
    const bool upright = mark.up_cm + mark.down_cm > 0;
    const bool high_in_its_scan = rise > RiseLimit() + (upright ? 0 : kRiseErrorM) &&
                                  (upright || mark.floor == 0) && mark.rise_cm < INT8_MAX &&
                                  std::abs(height - rise) <= copy;
    if (!high_in_its_scan &&
        height <= vehicle_.step_up + slack + (mark.floor != 0 ? kHeightNoiseM : 0))
      continue;
    const bool may_be_copy =
        mark.RisesAtMost(vehicle_.step_up) &&
        height <= copy + slack + 0.01F * static_cast<float>(column.copies_above_cm);
    if (!mark.in_doubt() && !may_be_copy) {
      column.blocked = true;
    } else if (mark.in_doubt() || column.footing != Footing::kFirm || !IsFlat(mark)) {
      column.doubtful = true;
    }
  }
}

// One lone return below the ground is more often a reflection than a hole.
bool ColumnRules::HasDrop(const Approach& approach, std::span<const ColumnMark> marks) const {
  if (approach.gap_m > kDropSeenWithinM) return false;
  int scans = 0;
  for (const ColumnMark& found : marks) {
    const float depth = approach.level - found.z;
    const bool copy =
        std::abs(found.mark->rise_m()) <= vehicle_.step_down / 2 && depth <= CopyReach(*found.mark);
    if (found.is_return() && depth > vehicle_.step_down + Slack(approach) && !copy)
      scans += found.mark->range_m == 0 ? 2 : found.mark->scans;
  }
  return scans > 1;
}

// Whether the ground is thin and was seen often, unlike grass or one ring across a bush.
bool ColumnRules::IsSmooth(std::span<const ColumnMark> marks, float ground) const {
  float low = ground, high = ground;
  int scans = 0;
  for (const ColumnMark& found : marks) {
    if (!found.is_return() || std::abs(found.z - ground) > vehicle_.step_up) continue;
    low = std::min(low, found.z), high = std::max(high, found.z);
    if (found.mark->range_m == 0) return true;
    scans += found.mark->up_cm + found.mark->down_cm == 0 ? found.mark->scans : 0;
  }
  return scans >= kSmoothScans && high - low <= kThinM + vehicle_.slope * column_m_;
}

// Ground that is not firm could be the foot of a hedge or the sill of a lorry. It moves the level
// only gradually, so that it cannot lift the vehicle over the rest of that.
void ColumnRules::JudgeUnsure(const Approach& approach, std::span<const ColumnMark> marks,
                              Column& column) const {
  const float level = approach.level, slack = Slack(approach), along = vehicle_.slope * column_m_;
  const bool smooth = IsSmooth(marks, column.ground);
  const bool from_cloud =
      std::ranges::any_of(marks, [](const ColumnMark& found) { return found.mark->range_m == 0; });
  FindObstacles(marks, std::min(column.ground, level + slack), 0, column);
  Column strictly = column;
  FindObstacles(marks,
                std::min(column.ground, level + (from_cloud ? slack
                                                 : smooth   ? along
                                                            : -kRoughShare * vehicle_.step_up)),
                0, strictly);
  // Nor is it ground if it hangs over a return, is the foot of something upright, or is where
  // a ray fell off an edge.
  const auto contradicts = [&](const ColumnMark& found) {
    if (found.mark->kind() == MarkKind::kMissed)
      return found.mark->rise_m() < -std::max(vehicle_.step_up, vehicle_.step_down) &&
             std::abs(found.z - column.ground) < kRiseErrorM;
    if (!found.is_return() || found.mark->range_m == 0) return false;
    const float depth = column.ground - found.z;
    return depth > std::max(vehicle_.step_up, vehicle_.step_down)
               ? depth < kFarthestCopyM
               : depth >= 0 &&
                     0.01F * static_cast<float>(found.mark->up_cm) > vehicle_.step_up + depth;
  };
  column.doubtful =
      strictly.blocked || strictly.doubtful || std::ranges::any_of(marks, contradicts);
  if (column.blocked && column.footing == Footing::kSurface) column.ground = level;
  if (column.blocked || column.doubtful) return;
  const float climb = from_cloud ? slack : smooth ? along : kRoughSlope * column_m_;
  column.onward = {std::clamp(column.ground, level - std::max(climb, along), level + climb), 0,
                   column.onward.seen_s};
}

Column ColumnRules::Judge(const Approach& approach, std::span<ColumnMark> marks) const {
  Column column{{}, {approach.level, approach.gap_m + column_m_, approach.seen_s}};
  if (marks.empty()) return column;
  marks = FindFloorIn(marks, approach, vehicle_, Slack(approach), column);
  if (column.footing == Footing::kNone) FindSurface(approach, marks, column);
  if (column.footing == Footing::kNone) {
    FindObstacles(marks, approach.level, Slack(approach), column);
    column.blocked |= HasDrop(approach, marks);
  } else if (column.footing == Footing::kFirm) {
    FindObstacles(marks, column.ground, 0, column);
    column.onward = {column.ground, 0, column.onward.seen_s};
  } else {
    JudgeUnsure(approach, marks, column);
  }
  return column;
}

}  // namespace rvsm
