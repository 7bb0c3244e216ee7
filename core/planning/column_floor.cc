#include "core/planning/column_floor.h"

namespace rvsm {
namespace {

constexpr float kOneSurfaceM = 0.08F, kAroundGroundM = 0.15F, kLeastJumpM = 0.3F, kThroughM = 0.15F;
constexpr int kLatestVisitWeight = 3;
constexpr int kFarM = 30;

bool IsSpan(const ColumnMark& found) { return found.mark->kind() == MarkKind::kSpan; }
bool IsMiss(const ColumnMark& found) { return found.mark->kind() == MarkKind::kMissed; }

uint16_t WrappedSeconds(int64_t time_ns) { return static_cast<uint16_t>(time_ns / 1'000'000'000); }

// Between visits a floor may jump by the error of a pose. Within one, a jump is another level.
float Jump(const Approach& approach, const Mark& mark, float step) {
  const bool same_visit =
      approach.seen_s &&
      std::abs(static_cast<int16_t>(WrappedSeconds(mark.time_ns) - *approach.seen_s)) <=
          WrappedSeconds(kVisitNs);
  return std::max(step, same_visit ? kLeastJumpM : CopyReach(mark));
}

// The floor's marks at one level of a column, copies included.
class FloorMarks {
 public:
  FloorMarks(std::span<const ColumnMark> marks, float level, float step_down)
      : marks_(marks), level_(level) {
    for (const ColumnMark& found : marks) {
      const Mark& mark = *found.mark;
      if (!AtLevel(found)) continue;
      if (IsMiss(found)) {
        cancelled_ += mark.spans_cancelled();
        // A grazing ray shows only a part of a hole's depth.
        const bool went_through =
            std::abs(found.z - level_) <= kOneSurfaceM / 2 && mark.rise_m() < -kThroughM;
        if (mark.scans > 1 && (went_through || mark.rise_m() < -step_down))
          last_drop_ns_ = std::max(last_drop_ns_, mark.time_ns);
      } else if (IsSpan(found) || found.is_floor()) {
        (IsSpan(found) ? spans_ : hits_) += mark.scans;
        if (found.is_floor()) last_hit_ns_ = std::max(last_hit_ns_, mark.time_ns);
        last_ns_ = std::max(last_ns_, mark.time_ns);
        low = std::min(low, found.z), high = std::max(high, found.z);
      }
    }
  }

  bool exists() const { return hits_ > 0 || spans_ > cancelled_; }
  bool has_fallen() const { return last_drop_ns_ > last_hit_ns_; }

  // Many passes outvote one, and the latest visit outvotes as many earlier scans.
  float Median() const {
    const auto weight = [this](const ColumnMark& found) {
      if (!AtLevel(found) || !(hits_ > 0 ? found.is_floor() : IsSpan(found))) return 0;
      return found.mark->scans *
             (InOneVisit(found.mark->time_ns, last_ns_) ? kLatestVisitWeight : 1);
    };
    int rest = 0;
    for (const ColumnMark& found : marks_) rest += weight(found);
    for (const ColumnMark& found : marks_) {
      if (rest -= 2 * weight(found); rest <= 0) return found.z;
    }
    return level_;
  }

  float low = INFINITY, high = -INFINITY;

 private:
  bool AtLevel(const ColumnMark& found) const {
    return std::abs(found.z - level_) <= CopyReach(*found.mark);
  }

  std::span<const ColumnMark> marks_;
  float level_;
  int hits_ = 0, spans_ = 0, cancelled_ = 0;  // Counted in scans.
  int64_t last_ns_ = INT64_MIN, last_hit_ns_ = INT64_MIN, last_drop_ns_ = INT64_MIN;
};

// What the marks close to the median say.
struct Around {
  float mean = 0;
  int firm = 0;  // The lead of the scans that had it flat.
  int64_t time_ns = INT64_MIN;
};

Around LookAround(std::span<const ColumnMark> marks, float median) {
  Around around;
  float weights = 0;
  for (const ColumnMark& found : marks) {
    const Mark& mark = *found.mark;
    const float off = found.z - median;
    if (IsMiss(found) || std::abs(off) > kAroundGroundM) continue;
    // From afar, one ring along a hedge can pass for floor.
    around.firm += IsFlat(mark) ? mark.scans - (mark.range_m > kFarM ? 1 : 0) : -2 * mark.scans;
    if (std::abs(off) > kOneSurfaceM || !(found.is_floor() || IsSpan(found))) continue;
    const float weight = static_cast<float>(mark.scans) * (IsSpan(found) ? 0.5F : 1);
    around.mean += weight * off, weights += weight;
    around.time_ns = std::max(around.time_ns, mark.time_ns);
  }
  around.mean = median + (weights > 0 ? around.mean / weights : 0);
  return around;
}

}  // namespace

std::span<ColumnMark> FindFloorIn(std::span<ColumnMark> marks, const Approach& approach,
                                  const Vehicle& vehicle, float slack, Column& column) {
  float nearest = INFINITY;
  for (const ColumnMark& found : marks) {
    const float off = std::abs(found.z - approach.level);
    if ((found.is_floor() || IsSpan(found)) &&
        off <= Jump(approach, *found.mark,
                    found.z > approach.level ? vehicle.step_up : vehicle.step_down) +
                   approach.unseen() &&
        off < std::abs(nearest - approach.level)) {
      nearest = found.z;
    }
  }
  if (nearest == INFINITY) return marks;
  const FloorMarks floor(marks, nearest, vehicle.step_down);
  if (!floor.exists()) return marks;
  const Around around = LookAround(marks, floor.Median());
  column.ground = around.mean;
  column.onward.seen_s = WrappedSeconds(around.time_ns);
  // One scan alone does not show that the ground jumps.
  const bool jumps = floor.low - approach.level > kOneSurfaceM + slack / 2;
  column.footing = around.firm > (jumps ? 3 : 0) ? Footing::kFirm : Footing::kFloor;
  column.doubtful = floor.has_fallen();
  column.copies_below_cm = Centimetres(std::max(0.0F, column.ground - floor.low));
  column.copies_above_cm = Centimetres(std::max(0.0F, floor.high - column.ground));

  const auto is_copy = [&](const ColumnMark& found) {
    const Mark& mark = *found.mark;
    if (InOneVisit(mark.time_ns, around.time_ns)) return false;
    if (found.z < column.ground) return mark.time_ns < around.time_ns || found.is_floor();
    return found.z <= floor.high + CopyReach(mark) && mark.RisesAtMost(vehicle.step_up);
  };
  return marks.first(marks.size() - std::ranges::remove_if(marks, is_copy).size());
}

}  // namespace rvsm
