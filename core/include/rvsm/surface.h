// The surfaces that a map holds, as points.
#ifndef RVSM_SURFACE_H_
#define RVSM_SURFACE_H_

#include <Eigen/Geometry>
#include <vector>

#include "rvsm/answers.h"

namespace rvsm {

// Points in the box, about `resolution_m` apart, on what has been seen and has not left since. The
// cost follows what the box holds, not its size.
//
// At the map's cell size or coarser, each cube of a lattice from the origin gives the centroid of
// its cell nearest to the cube's centre. At finer ones each cell gives a flat patch of points.
struct SurfaceQuery {
  Eigen::AlignedBox3d box;
  double resolution_m = 0;
  Fields fields;
};

struct SurfaceChunk {
  std::vector<Eigen::Vector3d> points;  // Map frame, in no set order.
  Answers answers;                      // An entry a point.
};

}  // namespace rvsm

#endif  // RVSM_SURFACE_H_
