#include "core/planning/ground_edges.h"

#include <algorithm>
#include <numbers>

namespace rvsm {
namespace {

// A lower step could hide among the copies that a noisy pose leaves, so none is excused.
constexpr float kLeastExcusedM = 0.2F;
// A slope is measured over a run on which the steepest one allowed climbs this many steps.
constexpr float kSlopeSteps = 1.3F, kLeastSlopeRunM = 0.8F, kMostSlopeRunM = 2;
constexpr float kSlopeShare = 0.2F;
constexpr int kAroundColumns = 4;

bool HasGround(const Column& column) { return column.footing != Footing::kNone && !column.blocked && !column.doubtful; }

// A column is on a slope only if the ground climbs on both sides of it, and not at a cliff's foot.
bool IsOnSlope(const Column& before, const Column& column, const Column& after) {
  const float share = (column.ground - before.ground) / (after.ground - before.ground);
  return share >= kSlopeShare && share <= 1 - kSlopeShare;
}

// Whether the ground at a's height was reached before that at b's. Two columns alone do not say, as
// the way may run along the step between them.
bool IsReachedFirst(const ColumnGrid& grid, const GroundSurface& ground, int a, int b) {
  const float own = ground.columns[a].ground, other = ground.columns[b].ground;
  std::array<uint32_t, 2> first = {ground.effort[a], ground.effort[b]};
  for (const int middle : {a, b}) {
    for (int y = std::max(0, middle / grid.width - kAroundColumns); y <= std::min(grid.height - 1, middle / grid.width + kAroundColumns); ++y) {
      for (int x = std::max(0, middle % grid.width - kAroundColumns); x <= std::min(grid.width - 1, middle % grid.width + kAroundColumns); ++x) {
        const Column& column = ground.columns[y * grid.width + x];
        if (!HasGround(column)) continue;
        uint32_t& least = first[std::abs(column.ground - own) < std::abs(column.ground - other) ? 0 : 1];
        least = std::min(least, ground.effort[y * grid.width + x]);
      }
    }
  }
  return first[0] < first[1];
}

// A kerb inside one column, or a rounded one, is shared between two pairs of columns. It shows as
// more climb across the column than the slope on either side explains.
bool HoldsStep(std::span<const Column> columns, int i, int step, float limit) {
  for (const int k : {-2, -1, 1, 2}) {
    if (!HasGround(columns[i + k * step])) return false;
  }
  const auto at = [&](int k) { return columns[i + k * step].ground; };
  const float across = at(1) - at(-1), beside = at(2) - at(1) + at(-1) - at(-2);
  // Anything higher is found between two columns, or is a copy.
  return std::abs(across) <= kLeastExcusedM + 2 * kHeightNoiseM &&
         std::min(std::abs(across), std::abs(across - beside)) > limit + kHeightNoiseM;
}

}  // namespace

bool IsTooSteep(const Column& from, const Column& to, float run_m, const Vehicle& vehicle) {
  const bool up = to.ground > from.ground;
  const Column &low = up ? from : to, &high = up ? to : from;
  float climb = high.ground - low.ground;
  if (climb >= kLeastExcusedM)
    climb -= 0.01F * static_cast<float>(low.copies_above_cm + high.copies_below_cm);
  return climb - kHeightNoiseM > std::max(up ? vehicle.step_up : vehicle.step_down, vehicle.slope * run_m);
}

void BlockEdges(const ColumnGrid& grid, const Vehicle& vehicle, GroundSurface& ground) {
  const std::vector<Column>& columns = ground.columns;
  const auto column_m = static_cast<float>(grid.column_m);
  const float slope_run_m =
      std::clamp(kSlopeSteps * std::max(vehicle.step_up, vehicle.step_down) / vehicle.slope,
                 kLeastSlopeRunM, kMostSlopeRunM);
  const int half = std::max(2, static_cast<int>(slope_run_m / 2 / column_m) + 1);
  const auto too_steep = [&](int a, int b, float run_m) {
    if (!HasGround(columns[a]) || !HasGround(columns[b])) return false;
    const bool there = IsTooSteep(columns[a], columns[b], run_m, vehicle);
    if (vehicle.step_up == vehicle.step_down) return there;
    const bool back = IsTooSteep(columns[b], columns[a], run_m, vehicle);
    return there == back || IsReachedFirst(grid, ground, a, b) ? there : back;
  };
  std::vector<int> edges;
  for (const auto& [dx, dy] : {std::pair(1, 0), {0, 1}, {1, 1}, {-1, 1}}) {
    const int step = dy * grid.width + dx;
    const float run_m = column_m * (dx != 0 && dy != 0 ? std::numbers::sqrt2_v<float> : 1);
    for (int y = half; y < grid.height - half; ++y) {
      for (int i = y * grid.width + half; i < (y + 1) * grid.width - half; ++i) {
        if (!HasGround(columns[i])) continue;
        if (too_steep(i, i + step, run_m)) edges.insert(edges.end(), {i, i + step});
        // A column that holds the floors on both sides of a step matches each of them.
        const bool holds_both = columns[i].copies_below_cm + columns[i].copies_above_cm >= 100 * kLeastExcusedM;
        const int before = i - half * step, after = i + half * step;
        if (HoldsStep(columns, i, step, std::max(vehicle.step_up, vehicle.step_down)) || (holds_both && too_steep(i - step, i + step, 2 * run_m)) ||
            (too_steep(before, after, 2 * static_cast<float>(half) * run_m) &&
             IsOnSlope(columns[before], columns[i], columns[after]))) {
          edges.push_back(i);
        }
      }
    }
  }
  for (const int i : edges) ground.columns[i].blocked = true;
}

}  // namespace rvsm
