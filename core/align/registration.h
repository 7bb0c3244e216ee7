// Moves points onto a map's surfaces by iterated closest patches, from coarse to fine.
#ifndef RVSM_CORE_ALIGN_REGISTRATION_H_
#define RVSM_CORE_ALIGN_REGISTRATION_H_

#include <functional>

#include <span>
#include <vector>

#include "core/align/patch_grid.h"

namespace rvsm {

// How well points lie on the finest patches.
struct Agreement {
  size_t level = 0, other = 0;       // The points that do, on level surfaces and on others.
  std::vector<Eigen::Vector3d> off;  // In the map frame, those with no patch near them.
  size_t near_misses = 0;            // Those that are beside their patch.
  double residual_m = 0, offset_m = 0;
  // The rigid motion that the fewest points resist, and how many do. Its first half is a
  // translation, and its second an axis of turning.
  Eigen::Matrix<double, 6, 1> loosest = Eigen::Matrix<double, 6, 1>::Unit(0);
  size_t holding = 0;
};

// Not thread-safe.
class Registration {
 public:
  // The points are in their own frame, and `pose` puts them roughly on the surfaces.
  Registration(std::span<const SurfaceSample> surfaces, std::vector<SurfaceSample> points,
               const Eigen::Isometry3d& pose, double cell_m);

  int levels() const { return static_cast<int>(grids_.size()); }  // From the coarsest.
  // Improves the pose at the levels from `first` up to but not including `end`. A motion that
  // nothing resists stays as it is.
  Eigen::Isometry3d Refine(Eigen::Isometry3d pose, int first, int end, size_t most_points);
  // How much lies on the patches of that level, other than level ones.
  double Score(const Eigen::Isometry3d& pose, int level, size_t most_points);
  // `offset_m` is from `earlier`. A post holds the pose only at places where it `stands_alone`.
  Agreement Judge(const Eigen::Isometry3d& pose, const Eigen::Isometry3d& earlier,
                  size_t most_points,
                  const std::function<bool(const Eigen::Vector3d&)>& stands_alone = {});

  const Eigen::Vector3d& middle() const { return middle_; }  // Of the points, in their own frame.

 private:
  // Visits an even share of the points, each with its place from the origin and its nearest patch.
  template <typename Visit>
  void Match(const Eigen::Isometry3d& pose, int level, size_t most_points, Visit visit);

  std::vector<SurfaceSample> points_;
  Eigen::Vector3d middle_ = Eigen::Vector3d::Zero(), origin_;
  double radius_m_ = 0;  // Of the points about their middle.
  std::vector<PatchGrid> grids_;
};

}  // namespace rvsm

#endif  // RVSM_CORE_ALIGN_REGISTRATION_H_
