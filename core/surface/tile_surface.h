// The surfaces that stand in one tile, as points. Distances and meshes are made from these.
#ifndef RVSM_CORE_SURFACE_TILE_SURFACE_H_
#define RVSM_CORE_SURFACE_TILE_SURFACE_H_

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/evidence/tile_evidence.h"

namespace rvsm {

struct SurfacePoint {
  static constexpr int kStepsPerColumn = 16;
  static constexpr int kHeightStepCm = 5;
  static constexpr uint8_t kOnFloor = 1;  // The greatest height that is part of the floor.
  static constexpr uint8_t kHigh = 15;    // Higher than the others, or not known.

  std::array<uint16_t, 3> steps{};  // From the tile's lowest corner.
  uint8_t vote = kNoClass;          // The class that the latest labels of its cell favour.
  uint8_t height : 7 = kHigh;       // Above the floor, in height steps, rounded up.
  uint8_t firm : 1 = 0;             // It stands above the floor, and its vote is no stray label.

  bool on_floor() const { return height <= kOnFloor; }
  bool operator==(const SurfacePoint&) const = default;
};

// A pure function of the tile's evidence, so it is as current as occupancy.
struct TileSurface {
  Lattice lattice;
  std::vector<SurfacePoint> points;

  // Null if nothing stands in the tile.
  static std::shared_ptr<const TileSurface> Of(const SharedEvidence& evidence, double tile_size_m);

  int steps() const { return lattice.columns() * SurfacePoint::kStepsPerColumn; }  // Along an axis.
  int steps_per_voxel() const { return steps() / lattice.voxels; }
  // Of one of the points, from 0 to 1 along each axis.
  Eigen::Vector3d PlaceOf(size_t point) const {
    const auto [x, y, z] = points[point].steps;
    return (Eigen::Array3d(x, y, z) + 0.5) / steps();
  }
  bool operator==(const TileSurface&) const = default;
};

}  // namespace rvsm

#endif  // RVSM_CORE_SURFACE_TILE_SURFACE_H_
