#include "core/planning/ground_surface.h"

#include <array>

#include "core/status_macros.h"

namespace rvsm {
namespace {

constexpr uint32_t kFloorEffort = 1, kSurfaceEffort = 3, kGapEffort = 7;

uint32_t EffortToLeave(const Column& column) {
  if (column.blocked || column.footing == Footing::kNone) return kGapEffort;
  return column.footing == Footing::kFirm ? kFloorEffort : kSurfaceEffort;
}

}  // namespace

// Dijkstra's algorithm, with a ring of buckets for its queue.
absl::StatusOr<GroundSurface> FollowGround(MapReader& map, ColumnMarks& marks,
                                           const Vehicle& vehicle, const Foothold& start) {
  const ColumnGrid& grid = marks.grid();
  const ColumnRules rules(vehicle, static_cast<float>(grid.column_m));
  GroundSurface ground{std::vector<ColumnGround>(grid.size()), std::vector<float>(grid.size()),
                       std::vector<uint32_t>(grid.size(), UINT32_MAX)};
  struct Offer {
    int x, y;
    Approach approach;
  };
  std::array<std::vector<Offer>, kGapEffort + 1> waiting;
  const auto offer = [&](int x, int y, uint32_t effort, const Approach& approach) {
    const int i = y * grid.width + x;
    if (effort >= ground.effort[i]) return;
    ground.effort[i] = effort;
    waiting[effort % waiting.size()].push_back({x, y, approach});
  };
  offer(start.x, start.y, 0, {start.level, start.gap_m});
  size_t judged = 0;
  for (uint32_t effort = 0; judged < grid.size(); ++effort) {
    auto& due = waiting[effort % waiting.size()];
    for (const auto& [x, y, approach] : due) {
      const int i = y * grid.width + x;
      if (ground.effort[i] != effort) continue;
      Column column = rules.Judge(
          approach, marks.Between(x, y, rules.Lowest(approach), rules.Highest(approach)));
      column.reached = column.onward.gap_m <= 0;
      column.near_ground = column.onward.gap_m <= map.tile_size_m() / 2;
      ground.columns[i] = column;  // NOLINT(cppcoreguidelines-slicing)
      ground.level[i] = column.onward.level;
      marks.Finish(x, y);
      const uint32_t next = effort + EffortToLeave(column);
      if (x > 0) offer(x - 1, y, next, column.onward);
      if (y > 0) offer(x, y - 1, next, column.onward);
      if (x + 1 < grid.width) offer(x + 1, y, next, column.onward);
      if (y + 1 < grid.height) offer(x, y + 1, next, column.onward);
      if (++judged % 65'536 == 0) RVSM_RETURN_IF_ERROR(map.CheckCancelled());
    }
    due.clear();
    RVSM_RETURN_IF_ERROR(marks.status());
  }
  return ground;
}

}  // namespace rvsm
