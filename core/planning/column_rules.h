// What one column holds for a vehicle that comes to it at a known height.
#ifndef RVSM_CORE_PLANNING_COLUMN_RULES_H_
#define RVSM_CORE_PLANNING_COLUMN_RULES_H_

#include <cmath>
#include <span>

#include "core/planning/column_marks.h"
#include "rvsm/planning.h"

namespace rvsm {

// A Traversal with its defaults filled in. Metres.
struct Vehicle {
  explicit Vehicle(const Traversal& t)
      : step_up(static_cast<float>(t.band_min_m)),
        step_down(static_cast<float>(t.step_down_m > 0 ? t.step_down_m : t.band_min_m)),
        height(static_cast<float>(t.band_max_m)),
        slope(static_cast<float>(t.max_slope)) {}

  float step_up, step_down, height, slope;
};

// What the ground so far says of the next column.
struct Approach {
  float level = 0;  // The height of the last ground.
  float gap_m = 0;  // How far back it is.
};

enum class Footing : uint8_t {
  kNone,
  kSurface,  // A return at the vehicle's level.
  kFloor,    // A scan had its own floor here.
  kFirm,     // Most did, and they saw no step on the way to it.
};

struct Column {
  Approach onward;
  float ground = NAN;
  // Wrong poses leave copies of a floor. They lie at most this far below and above the ground.
  uint8_t copies_below_cm = 0, copies_above_cm = 0;
  Footing footing = Footing::kNone;
  bool blocked : 1 = false;
  bool doubtful : 1 = false;  // It has ground, and is unknown all the same.
};

class ColumnRules {
 public:
  ColumnRules(const Vehicle& vehicle, float column_m) : vehicle_(vehicle), column_m_(column_m) {}

  // The heights between which marks matter.
  float Lowest(const Approach& approach) const;
  float Highest(const Approach& approach) const;

  Column Judge(const Approach& approach, std::span<const ColumnMark> marks) const;

 private:
  void FindFloor(const Approach& approach, std::span<const ColumnMark> marks, Column& column) const;
  void FindSurface(const Approach& approach, std::span<const ColumnMark> marks,
                   Column& column) const;
  void FindObstacles(std::span<const ColumnMark> marks, float base, float slack,
                     Column& column) const;
  bool IsSmooth(std::span<const ColumnMark> marks, float ground) const;
  void JudgeUnsure(const Approach& approach, std::span<const ColumnMark> marks,
                   Column& column) const;
  bool HasDrop(const Approach& approach, std::span<const ColumnMark> marks) const;
  float RiseLimit() const;
  float Slack(const Approach& approach) const;

  Vehicle vehicle_;
  float column_m_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_COLUMN_RULES_H_
