#include "core/align/registration.h"

#include <Eigen/Eigenvalues>

namespace rvsm {
namespace {

using Motion = Eigen::Matrix<double, 6, 1>;
using MotionMatrix = Eigen::Matrix<double, 6, 6>;
using Patch = PatchGrid::Patch;

constexpr double kCoarsestCubeM = 1.5;  // At least. It finds surfaces up to about twice as far.
constexpr int kMostIterations = 15;
constexpr float kScaleCubes = 0.4F;  // Beyond this distance, a match counts for ever less.
constexpr float kOnSurfaceCubes = 0.5F;

// How a point moves with a translation, and with a turn that moves points at that radius as far.
Eigen::Matrix<double, 3, 6> MotionAt(const Eigen::Vector3f& place, double radius_m) {
  const Eigen::Vector3d arm = place.cast<double>() / radius_m;
  Eigen::Matrix<double, 3, 6> jacobian;
  jacobian << 1, 0, 0, 0, arm.z(), -arm.y(), 0, 1, 0, -arm.z(), 0, arm.x(), 0, 0, 1, arm.y(),
      -arm.x(), 0;
  return jacobian;
}

float SquaredGap(const Eigen::Vector3f& place, const Patch& patch) {
  return (place - patch.mean).dot(patch.stiffness * (place - patch.mean));
}

// Geman and McClure's.
float MatchWeight(const Eigen::Vector3f& place, const Patch& patch, float cube_m) {
  const float share =
      1 / (1 + SquaredGap(place, patch) / (kScaleCubes * kScaleCubes * cube_m * cube_m));
  return share * share;
}

}  // namespace

Registration::Registration(std::span<const SurfaceSample> surfaces,
                           std::vector<SurfaceSample> points, const Eigen::Isometry3d& pose,
                           double cell_m)
    : points_(std::move(points)) {
  const auto count = static_cast<double>(points_.size());
  for (const SurfaceSample& point : points_) middle_ += point.place / count;
  for (const SurfaceSample& point : points_)
    radius_m_ += (point.place - middle_).squaredNorm() / count;
  radius_m_ = std::max(std::sqrt(radius_m_), cell_m);
  origin_ = pose * middle_;
  for (int halvings = std::max(2, static_cast<int>(std::ceil(std::log2(kCoarsestCubeM / cell_m))));
       halvings >= 0; --halvings)
    grids_.emplace_back(surfaces, origin_, static_cast<float>(std::ldexp(cell_m, halvings)));
}

template <typename Visit>
void Registration::Match(const Eigen::Isometry3d& pose, int level, size_t most_points,
                         Visit visit) {
  // Classes keep a coarse match from going astray. Fine ones do without, as labels may differ.
  const bool by_class = level + 2 < levels();
  for (size_t i = 0; i < points_.size(); i += (points_.size() / most_points + 1) | 1) {
    const Eigen::Vector3f place = (pose * points_[i].place - origin_).cast<float>();
    const Patch* patch = grids_[level].Nearest(place, by_class ? points_[i].class_index : kNoClass);
    visit(points_[i].place, place, patch);
  }
}

Eigen::Isometry3d Registration::Refine(Eigen::Isometry3d pose, int first, int end,
                                       size_t most_points) {
  for (int level = first; level < end; ++level) {
    const float cube_m = grids_[level].cube_m();
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
      MotionMatrix curvature = MotionMatrix::Identity();
      Motion slope = Motion::Zero();
      Match(pose, level, most_points,
            [&](const auto&, const Eigen::Vector3f& place, const Patch* patch) {
              if (patch == nullptr) return;
              const Eigen::Matrix<double, 3, 6> jacobian = MotionAt(place, radius_m_);
              const Eigen::Matrix<double, 6, 3> weighted =
                  jacobian.transpose() *
                  (MatchWeight(place, *patch, cube_m) * patch->stiffness).cast<double>();
              curvature += weighted * jacobian,
                  slope += weighted * (place - patch->mean).cast<double>();
            });
      const Motion step = -curvature.ldlt().solve(slope);
      const Eigen::Vector3d turn = step.tail<3>() / radius_m_;
      pose = Eigen::Translation3d(origin_ + step.head<3>()) *
             Eigen::AngleAxisd(turn.norm(), turn.normalized()) * Eigen::Translation3d(-origin_) *
             pose;
      if (step.norm() < (level + 1 == levels() ? 0.001 : 0.01) * cube_m) break;
    }
  }
  return pose;
}

double Registration::Score(const Eigen::Isometry3d& pose, int level, size_t most_points) {
  double score = 0;
  Match(pose, level, most_points,
        [&](const auto&, const Eigen::Vector3f& place, const Patch* patch) {
          if (patch != nullptr && patch->shape != PatchGrid::Shape::kNone && !patch->is_level())
            score += MatchWeight(place, *patch, grids_[level].cube_m());
        });
  return score;
}

Agreement Registration::Judge(const Eigen::Isometry3d& pose, const Eigen::Isometry3d& earlier,
                              size_t most_points,
                              const std::function<bool(const Eigen::Vector3d&)>& stands_alone) {
  const float on_m = kOnSurfaceCubes * grids_.back().cube_m();
  Agreement out;
  std::vector<std::pair<Eigen::Vector3f, const Patch*>> holds;
  MotionMatrix curvature = MotionMatrix::Zero(), travel = 1e-6 * MotionMatrix::Identity();
  Match(
      pose, levels() - 1, most_points,
      [&](const Eigen::Vector3d& own, const Eigen::Vector3f& place, const Patch* patch) {
        if (patch == nullptr) return out.off.push_back(pose * own);
        if (patch->shape == PatchGrid::Shape::kNone) return;
        const float squared = SquaredGap(place, *patch);
        if (squared > on_m * on_m) {
          ++out.near_misses;
          return;
        }
        ++(patch->is_level() ? out.level : out.other);
        out.residual_m += squared, out.offset_m += (pose * own - earlier * own).squaredNorm();
        if (patch->shape == PatchGrid::Shape::kLump) return;
        if (patch->shape == PatchGrid::Shape::kPost && !(stands_alone && stands_alone(pose * own)))
          return;
        const Eigen::Matrix<double, 3, 6> jacobian = MotionAt(place, radius_m_);
        curvature += jacobian.transpose() * patch->stiffness.cast<double>() * jacobian;
        travel += jacobian.transpose() * jacobian;
        holds.emplace_back(place, patch);
      });
  const auto fitting = static_cast<double>(std::max<size_t>(out.level + out.other, 1));
  out.residual_m = std::sqrt(out.residual_m / fitting),
  out.offset_m = std::sqrt(out.offset_m / fitting);
  // Noise in the normals resists every motion a little, so only the points that face one count.
  // Each motion is scaled to move the points by 1, as a root mean square.
  const Eigen::GeneralizedSelfAdjointEigenSolver<MotionMatrix> solver(curvature, travel);
  out.holding = SIZE_MAX;
  for (int k = 0; k < 6; ++k) {
    const Motion motion = solver.eigenvectors().col(k) * std::sqrt(holds.size());
    const auto holding = static_cast<size_t>(std::ranges::count_if(holds, [&](const auto& hold) {
      const Eigen::Vector3f step =
          (MotionAt(hold.first, radius_m_) * motion).template cast<float>();
      return step.dot(hold.second->stiffness * step) >
             0.4F * std::max(1.0F, step.squaredNorm() / 2);
    }));
    if (holding < out.holding) out.holding = holding, out.loosest = motion;
  }
  return out;
}

}  // namespace rvsm
