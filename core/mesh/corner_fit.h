// Moves a corner of the solid voxels onto the surface that goes through them.
#ifndef RVSM_CORE_MESH_CORNER_FIT_H_
#define RVSM_CORE_MESH_CORNER_FIT_H_

#include "core/mesh/voxel_block.h"

namespace rvsm {

struct CornerFit {
  Eigen::Vector3f offset;  // From the corner, in voxels. The place is in no open voxel.
  Eigen::Vector3f normal;
  // The surface is a sheet here, so the voxels' front and back fall together. The normal is then on
  // the side that was seen, and the back is not needed.
  bool sheet = false;
  bool behind = false;  // The corner is on that back.
};

// The corner is the lowest of that voxel, and touches a solid one of the block's own tile. The
// result is the same from any such block.
CornerFit FitCorner(const VoxelBlock& block, const Eigen::Array3i& corner);

}  // namespace rvsm

#endif  // RVSM_CORE_MESH_CORNER_FIT_H_
