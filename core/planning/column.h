// The terms in which one column of ground is judged.
#ifndef RVSM_CORE_PLANNING_COLUMN_H_
#define RVSM_CORE_PLANNING_COLUMN_H_

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/evidence/mark.h"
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

// Returns from one level road differ by about this, so no lower step can be told from it.
inline constexpr float kHeightNoiseM = 0.015F;
// Where it was not seen, the ground is taken to climb or fall no faster than this.
inline constexpr float kUnseenSlope = 0.1F;

// What the ground so far says of the next column.
struct Approach {
  float level = 0;  // The height of the last ground.
  float gap_m = 0;  // How far back it is.
  // When it was seen, if it was a floor. The seconds wrap around.
  std::optional<uint16_t> seen_s;

  // How far from the level a floor may be and still be its continuation.
  float unseen() const { return std::min(kUnseenSlope * gap_m, 3.0F); }
};

enum class Footing : uint8_t {
  kNone,
  kSurface,  // A return at the vehicle's level.
  kFloor,    // A scan had its own floor here.
  kFirm,     // Most did, and they saw no step on the way to it.
};

// What is kept of each column of a region.
struct ColumnGround {
  float ground = NAN;
  // Wrong poses leave copies of a floor. They lie at most this far below and above the ground.
  uint8_t copies_below_cm = 0, copies_above_cm = 0;
  Footing footing = Footing::kNone;
  bool blocked : 1 = false;
  bool doubtful : 1 = false;     // It is unknown, even if it has ground.
  bool reached : 1 = false;      // The ground goes on from here, with no gap.
  bool near_ground : 1 = false;  // Ground was seen within half a tile before it.
};

struct Column : ColumnGround {
  Approach onward;
};

inline constexpr float kFarthestCopyM = 1.3F;

// How far off a wrong pose may have put the mark: 0.4 m, and one degree.
inline float CopyReach(const Mark& mark) {
  return std::min(0.4F + 0.018F * static_cast<float>(mark.range_m), kFarthestCopyM);
}

// Whether the mark's own scan had it level with the floor before it, but for noise.
inline bool IsFlat(const Mark& mark) {
  return std::abs(mark.rise_m()) <= 0.06F + 0.003F * static_cast<float>(mark.range_m);
}

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_COLUMN_H_
