// A regular 3D grid over a box of the map.
#ifndef RVSM_GRID_H_
#define RVSM_GRID_H_

#include <Eigen/Geometry>
#include <array>
#include <cstdint>
#include <vector>

#include "rvsm/answers.h"

namespace rvsm {

// Cubic cells from the box's lowest corner on, as many as cover it. A cell is occupied if any part
// of it is, and free only if all of it is. Its class is that of its centre, or of its occupied
// part nearest to the centre.
struct GridQuery {
  Eigen::AlignedBox3d box;
  double resolution_m = 0;
  Fields fields;
  bool occupied_only = false;
};

// Some of a grid's cells. Cell (i, j, k) has index (k * size[1] + j) * size[0] + i.
struct GridChunk {
  std::array<uint32_t, 3> size{};  // Of the whole grid.
  std::vector<uint64_t> indices;
  Answers answers;  // An entry for each index.

  Eigen::Vector3d Center(const GridQuery& query, size_t entry) const {
    const uint64_t row = indices[entry] / size[0], layer = row / size[1];
    const Eigen::Array3d cell(static_cast<double>(indices[entry] % size[0]),
                              static_cast<double>(row % size[1]), static_cast<double>(layer));
    return query.box.min().array() + query.resolution_m * (cell + 0.5);
  }
};

}  // namespace rvsm

#endif  // RVSM_GRID_H_
