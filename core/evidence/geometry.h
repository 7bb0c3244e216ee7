// A tile's evidence of where things are: its marks, and the voxels that rays have crossed.
#ifndef RVSM_CORE_EVIDENCE_GEOMETRY_H_
#define RVSM_CORE_EVIDENCE_GEOMETRY_H_

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/evidence/mark.h"
#include "core/evidence/occupancy_grid.h"

namespace rvsm {

// Immutable, so thread-safe.
class Geometry {
 public:
  // The marks are in ascending order of slot.
  Geometry(const Lattice& lattice, std::vector<Mark> marks, VoxelSet seen,
           const PassCounts& passed);

  static absl::StatusOr<Geometry> Decode(std::string_view bytes);
  std::string Encode() const;
  size_t MemoryBytes() const;

  const Lattice& lattice() const { return grid_->lattice; }
  std::span<const Mark> marks() const { return marks_; }
  const std::shared_ptr<const OccupancyGrid>& grid() const { return grid_; }

  // Whether any return stands in a column and slice that overlap the cell.
  bool HasReturnInCell(int x, int y, int z) const;

  bool operator==(const Geometry& other) const {
    return marks_ == other.marks_ && *grid_ == *other.grid_;
  }

 private:
  std::vector<Mark> marks_;
  std::shared_ptr<const OccupancyGrid> grid_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_EVIDENCE_GEOMETRY_H_
