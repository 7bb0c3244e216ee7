// A map's surfaces at one scale, as a small patch in each cube of a grid.
#ifndef RVSM_CORE_ALIGN_PATCH_GRID_H_
#define RVSM_CORE_ALIGN_PATCH_GRID_H_

#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/align/samples.h"

namespace rvsm {

// Not thread-safe.
class PatchGrid {
 public:
  enum class Shape : uint8_t { kNotWorkedOut, kNone, kFloor, kPlane, kPost, kLump };

  struct Patch {
    Eigen::Vector3f mean = Eigen::Vector3f::Zero();
    // How much an offset from the mean counts in each direction: 1 across a surface, and little
    // along it. This stands for the inverse covariances of generalised ICP.
    Eigen::Matrix3f stiffness = Eigen::Matrix3f::Zero();
    Shape shape = Shape::kNotWorkedOut;

    bool is_level() const { return shape != Shape::kLump && stiffness(2, 2) > 0.6F; }
  };

  // Places are relative to `origin`, here and in Nearest.
  PatchGrid(std::span<const SurfaceSample> samples, const Eigen::Vector3d& origin, float cube_m);

  // Among the cubes around the place that hold the class, or null. kNoClass matches any.
  const Patch* Nearest(const Eigen::Vector3f& place, uint8_t class_index);
  float cube_m() const { return cube_m_; }

 private:
  struct Cube {
    Patch patch;
    Eigen::Matrix3f scatter = Eigen::Matrix3f::Zero();  // About the mean.
    float count = 0, floor = 0;
    uint64_t classes = 0;  // A bit for each index, modulo 64.
  };

  Eigen::Array3i CubeOf(const Eigen::Vector3f& place) const {
    return (place.array() / cube_m_).floor().cast<int>();
  }
  template <typename Visit>
  void ForEachAround(const Eigen::Vector3f& place, Visit visit);
  void WorkOutShape(Cube& cube);

  float cube_m_;
  absl::flat_hash_map<uint64_t, uint32_t> numbers_;
  std::vector<Cube> cubes_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_ALIGN_PATCH_GRID_H_
