// Walks along a ray through the voxel grid. Vectorised, and dispatched on the CPU at run time.
#ifndef RVSM_CORE_BINNING_RAY_SAMPLES_H_
#define RVSM_CORE_BINNING_RAY_SAMPLES_H_

#include <cstddef>
#include <cstdint>

#include "core/rvm/basis.h"

namespace rvsm {

// Lengths are in voxels, in a cube of tiles whose lowest corner is the origin.
struct SampledRay {
  LocalPoint start;
  LocalPoint step;
  size_t first = 0, end = 0;  // Samples are at start + i * step for these i, all in the cube.
};

struct TileCube {
  int tiles = 0, voxels = 0;  // Along one side of the cube, and of a tile.
};

// Writes the tile and the voxel of each sample, and returns how many. Tiles are numbered like
// voxels. Each array needs room for 16 more than `ray.end`.
size_t SampleRay(const SampledRay& ray, const TileCube& cube, int32_t* tiles, int32_t* voxels);

}  // namespace rvsm

#endif  // RVSM_CORE_BINNING_RAY_SAMPLES_H_
