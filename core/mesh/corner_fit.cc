#include "core/mesh/corner_fit.h"

#include <Eigen/Eigenvalues>
#include <Eigen/Geometry>
#include <algorithm>
#include <optional>

namespace rvsm {
namespace {

// All lengths are in voxels.
constexpr float kFitReachSquared = 8;
// Of the spread across a plane to the lesser spread along it: where it stops being flat.
constexpr float kFlatSpread = 0.17F, kRoundSpread = 0.4F;
constexpr float kLeastSpread = 0.04F;  // Along any axis, so that a line has no plane.
constexpr float kFloorSpread = 0.5F;   // Added along the ground, since a floor is level.
constexpr float kBody = 0.55F;  // How much of their voxels lines and lone points are drawn to fill.
constexpr float kLineVoxels = 7, kBulkVoxels = 17;  // Solid ones around a corner.
// So that a new thing is not flattened onto ground that was seen far more often.
constexpr float kMostWeight = 12;
constexpr float kInset = 0.004F;  // From a voxel's faces, so that rounding keeps a vertex in it.

constexpr float kLeastFootedUpright =
    0.9F;  // Above the floor, of what has a foot and is no mere bump.

struct Neighbour {
  Eigen::Vector3f at;  // From the corner.
  Eigen::Vector3f centre;
  float weight;
};

// The solids in the 4 x 4 x 4 voxels around a corner, and means over those that touch it.
struct Surroundings {
  std::array<Neighbour, 64> all;
  int count = 0;
  Eigen::Vector3f middle = Eigen::Vector3f::Zero(), centre = Eigen::Vector3f::Zero();
  bool on_floor = true;
  std::optional<Eigen::Vector3f> foot;  // Where what stands at the corner meets the floor.

  Surroundings(const VoxelBlock& block, const Eigen::Array3i& corner) {
    float touching = 0;
    Eigen::Vector4f floor = Eigen::Vector4f::Zero(), standing = floor;  // Sums, and their counts.
    for (int i = 0; i < 64; ++i) {
      const Eigen::Array3i step(i % 4 - 2, i / 4 % 4 - 2, i / 16 - 2);
      const SolidVoxel* solid = block.SolidAt(corner + step);
      if (solid == nullptr) continue;
      const Neighbour& added =
          all[count++] = {step.cast<float>().matrix() + solid->middle, step.cast<float>() + 0.5F,
                          std::min(solid->weight, kMostWeight)};
      if ((step < -1).any() || (step > 0).any()) continue;
      middle += added.at, centre += added.centre, ++touching;
      on_floor &= solid->on_floor;
      if (solid->on_floor || step.z() == 0)
        (solid->on_floor ? floor : standing) += added.at.homogeneous();
    }
    middle /= touching, centre /= touching;
    if (floor.w() == 0 || standing.w() == 0) return;
    const Eigen::Vector3f upright = standing.hnormalized(), level = floor.hnormalized();
    if (upright.z() - level.z() > kLeastFootedUpright)
      foot.emplace(upright.x(), upright.y(), level.z());
  }
};

struct Plane {
  Eigen::Vector3f point, normal;
  float flatness;          // From 0 to 1.
  Eigen::Vector3f inward;  // To the bulk of the voxels.
};

Plane FitPlane(const Surroundings& around) {
  Eigen::Vector3f mean = Eigen::Vector3f::Zero(), inward = mean;
  Eigen::Matrix3f spread = Eigen::Matrix3f::Zero();
  float total = 0;
  for (const Neighbour& one : std::span(around.all).first(around.count)) {
    const Eigen::Vector3f off = one.at - around.middle;
    const float fade = std::max(1 - off.squaredNorm() / kFitReachSquared, 0.0F),
                weight = one.weight * fade * fade;
    total += weight, mean += weight * off, spread += weight * off * off.transpose();
    inward += one.centre / (1 + one.centre.squaredNorm());
  }
  mean /= total;
  spread = spread / total - mean * mean.transpose();
  if (around.on_floor) spread.diagonal().head<2>().array() += kFloorSpread;
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3f> axes;
  axes.computeDirect(spread);
  const float ratio =
      (axes.eigenvalues()[0] + kLeastSpread) / (axes.eigenvalues()[1] + kLeastSpread);
  return {around.middle + mean, axes.eigenvectors().col(0).normalized(),
          std::clamp((kRoundSpread - ratio) / (kRoundSpread - kFlatSpread), 0.0F, 1.0F), inward};
}

// The normal, turned to the side on which rays were seen. Failing that, upwards if it leans at all.
Eigen::Vector3f SeenSide(const VoxelBlock& block, const Eigen::Array3i& corner,
                         const Eigen::Vector3f& at, const Eigen::Vector3f& normal) {
  float lead = 0.9F * normal.dot(Eigen::Vector3f(0.28F, 0.37F, 0.88F));
  for (const float way : {-3.5F, -2.5F, -1.5F, 1.5F, 2.5F, 3.5F}) {
    const Eigen::Array3i step = (at + way * normal).array().floor().cast<int>();
    if (block.IsOpen(corner + step.max(-VoxelBlock::kBorder).min(VoxelBlock::kBorder - 1)))
      lead += way > 0 ? 1 : -1;
  }
  return lead < 0 ? Eigen::Vector3f(-normal) : normal;
}

// The nearest place to `at` in a voxel at the corner that is not open.
Eigen::Vector3f OutOfOpenVoxels(const VoxelBlock& block, const Eigen::Array3i& corner,
                                const Eigen::Vector3f& at) {
  Eigen::Vector3f best = Eigen::Vector3f::Constant(4);
  for (int i = 0; i < 8; ++i) {
    const Eigen::Array3i step(i % 2 - 1, i / 2 % 2 - 1, i / 4 - 1);
    const Eigen::Vector3f inside =
        at.array().max(step.cast<float>() + kInset).min(step.cast<float>() + 1 - kInset);
    if (!block.IsOpen(corner + step) && (inside - at).squaredNorm() < (best - at).squaredNorm())
      best = inside;
  }
  return best;
}

}  // namespace

// The mean of the voxels' surfaces lies on the true one, and a plane through their neighbours takes
// the noise out. What is thin would shrink to a line or a point, so it is given a body.
CornerFit FitCorner(const VoxelBlock& block, const Eigen::Array3i& corner) {
  const Surroundings around(block, corner);
  const Plane plane = FitPlane(around);
  const float thinness = std::clamp(
      (kBulkVoxels - static_cast<float>(around.count)) / (kBulkVoxels - kLineVoxels), 0.0F, 1.0F);
  Eigen::Vector3f at = around.middle - kBody * thinness * around.centre;
  at -= plane.flatness * plane.normal.dot(at - plane.point) * plane.normal;
  if (around.foot && plane.flatness < 1) at = *around.foot - kBody * thinness * around.centre;

  CornerFit fit{OutOfOpenVoxels(block, corner, at), plane.normal, plane.flatness > 0.8F};
  if (fit.sheet) {
    fit.normal = SeenSide(block, corner, at, plane.normal);
    fit.behind = around.centre.dot(fit.normal) > 0.05F;
  } else if (plane.inward.squaredNorm() > 1e-3F) {
    const Eigen::Vector3f outward = -plane.inward.normalized();
    const float side = plane.normal.dot(outward) < 0 ? -1 : 1;
    fit.normal =
        (side * plane.flatness * plane.normal + (1 - plane.flatness) * outward).normalized();
  }
  return fit;
}

}  // namespace rvsm
