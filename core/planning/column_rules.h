// What one column holds for a vehicle that comes to it at a known height.
#ifndef RVSM_CORE_PLANNING_COLUMN_RULES_H_
#define RVSM_CORE_PLANNING_COLUMN_RULES_H_

#include <span>

#include "core/planning/column.h"
#include "core/planning/column_marks.h"

namespace rvsm {

class ColumnRules {
 public:
  ColumnRules(const Vehicle& vehicle, float column_m) : vehicle_(vehicle), column_m_(column_m) {}

  // The heights between which marks matter.
  float Lowest(const Approach& approach) const;
  float Highest(const Approach& approach) const;

  // It may overwrite the marks.
  Column Judge(const Approach& approach, std::span<ColumnMark> marks) const;

 private:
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
