// What is known about whether each voxel of a tile holds something.
#ifndef RVSM_CORE_EVIDENCE_OCCUPANCY_GRID_H_
#define RVSM_CORE_EVIDENCE_OCCUPANCY_GRID_H_

#include <array>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/space/voxel_mask.h"
#include "rvsm/answers.h"

namespace rvsm {

// A voxel that was hit turns free once this many later scans have seen through it.
inline constexpr int kPassesToClear = 4;

// Derived from a tile's sightings. The default is all unknown.
struct OccupancyGrid {
  VoxelMask occupied;
  // passed[k] holds the voxels seen through by more than k scans since their last hit.
  std::array<VoxelMask, kPassesToClear> passed;

  Occupancy State(int voxel) const {
    if (occupied.test(voxel)) return Occupancy::kOccupied;
    return passed[0].test(voxel) ? Occupancy::kFree : Occupancy::kUnknown;
  }

  // Above one half where occupied, below it where free, and NaN where unknown.
  float Probability(int voxel) const;

  // Run-length coded, for the watch stream.
  std::string Encode() const;
  // For readers that know only format 1, which had 10 voxels across a tile. Decode reads both.
  std::string EncodeFormat1() const { return Encode(); }
  static absl::StatusOr<OccupancyGrid> Decode(std::string_view bytes);

  bool operator==(const OccupancyGrid&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_OCCUPANCY_GRID_H_
