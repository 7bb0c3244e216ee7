// Finds a column's floor among the copies of it that imperfect poses leave.
#ifndef RVSM_CORE_PLANNING_COLUMN_FLOOR_H_
#define RVSM_CORE_PLANNING_COLUMN_FLOOR_H_

#include <span>

#include "core/planning/column.h"
#include "core/planning/column_marks.h"

namespace rvsm {

// Gives the column its ground, if scans had a floor there that continues the approach. Returns the
// marks that still matter: those of other visits' copies are dropped. `slack` is how far the ground
// may have climbed since it was last seen.
std::span<ColumnMark> FindFloorIn(std::span<ColumnMark> marks, const Approach& approach,
                                  const Vehicle& vehicle, float slack, Column& column);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_COLUMN_FLOOR_H_
