// A map's surfaces as one point for each cell, which is what alignment works on.
#ifndef RVSM_CORE_ALIGN_SAMPLES_H_
#define RVSM_CORE_ALIGN_SAMPLES_H_

#include <functional>
#include <vector>

#include "core/query/map_reader.h"

namespace rvsm {

struct SurfaceSample {
  Eigen::Vector3d place;
  uint8_t class_index = kNoClass;  // The one with the most votes in its cell.
  bool floor = false;
};

// An empty one takes all that stand.
using MarkFilter = std::function<bool(const Mark&)>;

// Appends the mean of the returns in each of the tile's cells.
absl::Status AddSamples(MapReader& map, const TileKey& tile, const MarkFilter& wanted,
                        std::vector<SurfaceSample>& out);

}  // namespace rvsm

#endif  // RVSM_CORE_ALIGN_SAMPLES_H_
