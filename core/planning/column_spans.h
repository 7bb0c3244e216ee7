// Which columns lie under each cell of a costmap.
#ifndef RVSM_CORE_PLANNING_COLUMN_SPANS_H_
#define RVSM_CORE_PLANNING_COLUMN_SPANS_H_

#include <algorithm>
#include <cstdint>
#include <vector>

namespace rvsm {

// Along one axis, the columns under one cell.
struct ColumnSpan {
  int first, last, middle;
};

inline std::vector<ColumnSpan> ColumnSpans(double start, double columns_per_cell, uint32_t cells) {
  std::vector<ColumnSpan> spans;
  for (uint32_t i = 0; i < cells; ++i) {
    const double from = start + i * columns_per_cell;
    const auto first = static_cast<int>(from + 1e-6);
    spans.push_back({first, std::max(first, static_cast<int>(from + columns_per_cell - 1e-6)),
                     static_cast<int>(from + columns_per_cell / 2)});
  }
  return spans;
}

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_COLUMN_SPANS_H_
