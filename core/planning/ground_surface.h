// Tells the ground from what stands on it, given the lowest return in each column of a grid.
#ifndef RVSM_CORE_PLANNING_GROUND_SURFACE_H_
#define RVSM_CORE_PLANNING_GROUND_SURFACE_H_

#include <limits>
#include <vector>

namespace rvsm {

inline constexpr float kNoReturn = std::numeric_limits<float>::infinity();

struct GroundSurface {
  std::vector<float> height;    // Of the nearest ground; kNoReturn if there is none at all.
  std::vector<float> distance;  // To that ground, in columns: 0 where it was seen.
};

// Heights are in columns too, so that slopes are plain ratios. Ground is a return that no lower
// one is within a climb of `max_slope` of.
GroundSurface FindGround(std::vector<float> lowest, int width, int height, float max_slope);

}  // namespace rvsm

#endif  // RVSM_CORE_PLANNING_GROUND_SURFACE_H_
