// Finds the voxels a scan saw through.
#ifndef RVSM_CORE_BINNING_FREE_SPACE_H_
#define RVSM_CORE_BINNING_FREE_SPACE_H_

#include <Eigen/Core>
#include <vector>

#include "core/binning/binning.h"
#include "rvsm/map_spec.h"

namespace rvsm {

// How far from the sensor rays mark free space.
double FreeRangeTiles(const MapSpec& spec);

// Casts a ray from the sensor to each voxel hit in `tiles`, and records the voxels passed, adding
// the tiles that only rays reach. Those that are not `wanted` may be left incomplete.
void AddFreeSpace(const MapSpec& spec, const Eigen::Vector3d& origin, const ColumnFilter& wanted,
                  std::vector<TileDelta>& tiles);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_FREE_SPACE_H_
