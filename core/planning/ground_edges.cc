#include "core/planning/ground_edges.h"

#include <algorithm>
#include <array>

namespace rvsm {
namespace {

// A lower step could hide among the copies that a noisy pose leaves, so none is excused.
constexpr float kLeastExcusedM = 0.2F;
// A slope is measured over a run on which the steepest one allowed climbs this many steps.
constexpr float kSlopeSteps = 1.3F, kLeastSlopeRunM = 0.8F, kMostSlopeRunM = 2;
constexpr float kSlopeShare = 0.2F;
constexpr int kAroundColumns = 4;

bool HasGround(const ColumnGround& column) {
  return column.footing != Footing::kNone && !column.blocked && !column.doubtful;
}

// Tests columns along one direction of the grid, in which the next is `stride` further on.
class EdgeFinder {
 public:
  EdgeFinder(const ColumnGrid& grid, const Vehicle& vehicle, const GroundSurface& ground, int dx,
             int dy)
      : grid_(grid),
        vehicle_(vehicle),
        ground_(ground),
        columns_(ground.columns),
        stride_(dy * grid.width + dx),
        run_m_(static_cast<float>(grid.column_m * std::hypot(dx, dy))) {}

  void AddTo(std::vector<int>& edges) const {
    const float slope_run_m =
        std::clamp(kSlopeSteps * std::max(vehicle_.step_up, vehicle_.step_down) / vehicle_.slope,
                   kLeastSlopeRunM, kMostSlopeRunM);
    const int half = std::max(2, static_cast<int>(slope_run_m / 2 / grid_.column_m) + 1);
    for (int y = half; y < grid_.height - half; ++y) {
      for (int i = y * grid_.width + half; i < (y + 1) * grid_.width - half; ++i) {
        if (!HasGround(columns_[i])) continue;
        if (TooSteep(i, 0, 1)) edges.insert(edges.end(), {i, i + stride_});
        if (HoldsKerb(i) || HoldsBothFloors(i) || IsOnSlope(i, half) || IsDownStairs(i, half))
          edges.push_back(i);
      }
    }
  }

 private:
  const ColumnGround& At(int i, int k) const { return columns_[i + k * stride_]; }

  // `blocks` says whether the way from one column to another is too much.
  template <typename Blocks>
  bool AsItIsMet(int i, int first, int last, Blocks blocks) const {
    if (!HasGround(At(i, first)) || !HasGround(At(i, last))) return false;
    const bool there = blocks(At(i, first), At(i, last));
    if (vehicle_.step_up == vehicle_.step_down) return there;
    const bool back = blocks(At(i, last), At(i, first));
    return there == back || IsReachedFirst(i + first * stride_, i + last * stride_) ? there : back;
  }

  bool TooSteep(int i, int first, int last) const {
    return AsItIsMet(i, first, last, [&](const ColumnGround& from, const ColumnGround& to) {
      return IsTooSteep(from, to, static_cast<float>(last - first) * run_m_, vehicle_);
    });
  }

  // A kerb inside one column, or a rounded one, is shared between two pairs of columns. It shows as
  // more climb across the column than the slope on either side explains.
  bool HoldsKerb(int i) const {
    return AsItIsMet(i, -1, 1, [&](const ColumnGround& from, const ColumnGround& to) {
      const float limit = to.ground > from.ground ? vehicle_.step_up : vehicle_.step_down;
      const float across = At(i, 1).ground - At(i, -1).ground;
      // Anything higher is found between two columns, or is a copy.
      if (std::abs(across) <= limit + kHeightNoiseM ||
          std::abs(across) > kLeastExcusedM + 2 * kHeightNoiseM)
        return false;
      const float beside = At(i, 2).ground - At(i, -2).ground - across;
      return HasGround(At(i, 2)) && HasGround(At(i, -2)) &&
             std::abs(across - beside) > limit + kHeightNoiseM;
    });
  }

  // With the floors on both sides of a step, a column matches each of its neighbours.
  bool HoldsBothFloors(int i) const {
    const int spread_cm = columns_[i].copies_below_cm + columns_[i].copies_above_cm;
    return static_cast<float>(spread_cm) >= 100 * kLeastExcusedM && TooSteep(i, -1, 1);
  }

  // Only if the ground climbs on both sides of it, and not at a cliff's foot.
  bool IsOnSlope(int i, int half) const {
    if (!TooSteep(i, -half, half)) return false;
    const float before = At(i, -half).ground;
    const float share = (columns_[i].ground - before) / (At(i, half).ground - before);
    return share >= kSlopeShare && share <= 1 - kSlopeShare;
  }

  // Each stair hides part of the next, so there is no unbroken slope to measure.
  bool IsDownStairs(int i, int half) const {
    if (columns_[i].footing == Footing::kFirm) return false;
    return std::ranges::any_of(std::array{-half, -half / 2, half / 2, half}, [&](int k) {
      return HasGround(At(i, k)) && At(i, k).ground > columns_[i].ground &&
             ground_.effort[i + k * stride_] < ground_.effort[i] &&
             IsTooSteep(At(i, k), columns_[i], static_cast<float>(std::abs(k)) * run_m_, vehicle_);
    });
  }

  // Whether the ground at a's height was reached before that at b's. Two columns alone do not say,
  // as the way may run along the step between them.
  bool IsReachedFirst(int a, int b) const {
    std::array<uint32_t, 2> first = {ground_.effort[a], ground_.effort[b]};
    const auto note = [&](int i) {
      const float height = columns_[i].ground;
      if (!HasGround(columns_[i])) return;
      const bool like_a =
          std::abs(height - columns_[a].ground) < std::abs(height - columns_[b].ground);
      first[like_a ? 0 : 1] = std::min(first[like_a ? 0 : 1], ground_.effort[i]);
    };
    for (const int middle : {a, b}) {
      const Eigen::Array2i at(middle % grid_.width, middle / grid_.width);
      const Eigen::Array2i low = (at - kAroundColumns).max(0),
                           high = (at + kAroundColumns)
                                      .min(Eigen::Array2i(grid_.width, grid_.height) - 1);
      for (int y = low.y(); y <= high.y(); ++y) {
        for (int x = low.x(); x <= high.x(); ++x) note(y * grid_.width + x);
      }
    }
    return first[0] < first[1];
  }

  const ColumnGrid& grid_;
  const Vehicle& vehicle_;
  const GroundSurface& ground_;
  const std::vector<ColumnGround>& columns_;
  int stride_;
  float run_m_;
};

}  // namespace

bool IsTooSteep(const ColumnGround& from, const ColumnGround& to, float run_m,
                const Vehicle& vehicle) {
  const bool up = to.ground > from.ground;
  const ColumnGround &low = up ? from : to, &high = up ? to : from;
  float climb = high.ground - low.ground;
  if (climb >= kLeastExcusedM)
    climb -= 0.01F * static_cast<float>(low.copies_above_cm + high.copies_below_cm);
  return climb - kHeightNoiseM >
         std::max(up ? vehicle.step_up : vehicle.step_down, vehicle.slope * run_m);
}

void BlockEdges(const ColumnGrid& grid, const Vehicle& vehicle, GroundSurface& ground) {
  std::vector<int> edges;
  for (const auto& [dx, dy] : {std::pair(1, 0), {0, 1}, {1, 1}, {-1, 1}})
    EdgeFinder(grid, vehicle, ground, dx, dy).AddTo(edges);
  for (const int i : edges) ground.columns[i].blocked = true;
}

}  // namespace rvsm
