// A tile's occupancy evidence: for each voxel, when it was last hit and the last few times it was
// seen through. Keeping only the latest times makes merging commutative and bounds the size.
#ifndef RVSM_CORE_EVIDENCE_SIGHTINGS_H_
#define RVSM_CORE_EVIDENCE_SIGHTINGS_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/evidence/occupancy_grid.h"
#include "core/space/voxel_mask.h"

namespace rvsm {

// Immutable, so thread-safe.
class Sightings {
 public:
  Sightings() = default;
  // What one batch saw. A voxel it hit does not count as seen through.
  Sightings(int64_t time_ns, const VoxelMask& hit, const VoxelMask& passed);

  static Sightings Merge(const Sightings& a, const Sightings& b);
  static absl::StatusOr<Sightings> Decode(std::string_view bytes);
  std::string Encode() const;
  size_t MemoryBytes() const;

  const OccupancyGrid& grid() const { return grid_; }

  // The voxels that were hit at some time and seen through kPassesToClear times, in any order.
  const VoxelMask& contested() const { return contested_; }

  // Whether something seen in the voxel at `time_ns` has since been seen to be gone.
  bool ClearedSince(int voxel, int64_t time_ns) const;

  bool operator==(const Sightings&) const = default;

 private:
  // The voxels that share one time. Lists of these run from the newest to the oldest.
  struct Scan {
    int64_t time_ns = 0;
    VoxelMask voxels;
    bool operator==(const Scan&) const = default;
  };

  template <int kKeep>
  static std::vector<Scan> KeepLatest(const std::vector<Scan>& a, const std::vector<Scan>& b);
  void Derive();

  std::vector<Scan> hits_;    // Each voxel is in at most one.
  std::vector<Scan> passes_;  // Each voxel is in at most kPassesToClear.
  OccupancyGrid grid_;
  VoxelMask contested_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_SIGHTINGS_H_
