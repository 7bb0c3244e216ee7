#include "core/align/patch_grid.h"

#include <Eigen/Eigenvalues>

namespace rvsm {
namespace {

constexpr float kLeastPatchSamples = 5;
constexpr float kThinShare = 0.08F;  // Of the next greater variance, across a plane or a post.
constexpr float kLumpStiffness = 0.1F;

uint64_t CubeKey(const Eigen::Array3i& cube) {
  const auto part = [&cube](int axis) { return static_cast<uint64_t>(cube[axis]) & 0x1FFFFF; };
  return part(0) << 42 | part(1) << 21 | part(2);
}

uint64_t ClassBits(uint8_t index) {
  return index == kNoClass ? ~uint64_t{0} : uint64_t{1} << index % 64;
}

}  // namespace

PatchGrid::PatchGrid(std::span<const SurfaceSample> samples, const Eigen::Vector3d& origin,
                     float cube_m)
    : cube_m_(cube_m) {
  for (const SurfaceSample& sample : samples) {
    const Eigen::Vector3f place = (sample.place - origin).cast<float>();
    const auto [it, added] = numbers_.try_emplace(CubeKey(CubeOf(place)), cubes_.size());
    Cube& cube = added ? cubes_.emplace_back() : cubes_[it->second];
    const Eigen::Vector3f off =
        added ? Eigen::Vector3f::Zero() : Eigen::Vector3f(place - cube.patch.mean);
    ++cube.count, cube.floor += sample.floor ? 1 : 0;
    cube.patch.mean = added ? place : Eigen::Vector3f(cube.patch.mean + off / cube.count);
    cube.scatter += (1 - 1 / cube.count) * off * off.transpose();
    cube.classes |= ClassBits(sample.class_index);
  }
}

template <typename Visit>
void PatchGrid::ForEachAround(const Eigen::Vector3f& place, Visit visit) {
  const Eigen::Array3i own = CubeOf(place);
  for (int i = 0; i < kNeighborhoodSize; ++i) {
    const TileKey step = NeighborOffset(i);
    const auto it = numbers_.find(CubeKey(own + Eigen::Array3i(step.x, step.y, step.z)));
    if (it != numbers_.end()) visit(cubes_[it->second]);
  }
}

void PatchGrid::WorkOutShape(Cube& cube) {
  Patch& patch = cube.patch;
  const bool is_floor = 2 * cube.floor > cube.count;
  float count = 0;
  Eigen::Vector3f sum = Eigen::Vector3f::Zero();
  Eigen::Matrix3f squares = Eigen::Matrix3f::Zero();
  ForEachAround(patch.mean, [&](const Cube& other) {
    if ((2 * other.floor > other.count) != is_floor) return;
    const Eigen::Vector3f off = other.patch.mean - patch.mean;
    count += other.count, sum += other.count * off;
    squares += other.scatter + other.count * off * off.transpose();
  });
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3f> solver;
  solver.computeDirect(squares / count - sum * sum.transpose() / (count * count));
  const Eigen::Vector3f variance = solver.eigenvalues(), across = solver.eigenvectors().col(0),
                        along = solver.eigenvectors().col(2);
  const bool is_line = variance[1] < 2 * kThinShare * variance[2];
  if (count >= kLeastPatchSamples && !is_line && variance[0] < kThinShare * variance[1]) {
    patch.shape = Shape::kPlane, patch.stiffness = across * across.transpose();
  } else if (is_floor) {
    patch.shape = Shape::kFloor, patch.stiffness(2, 2) = 1;
  } else if (count >= 3 && is_line && std::abs(along.z()) > 0.9F) {
    patch.shape = Shape::kPost;
    patch.stiffness = Eigen::Matrix3f::Identity() - along * along.transpose();
  } else if (count >= kLeastPatchSamples && !is_line) {
    patch.shape = Shape::kLump;
    patch.stiffness =
        kLumpStiffness * Eigen::Matrix3f::Identity() +
        (1 - variance[0] / variance[1]) * 3 * kLumpStiffness * across * across.transpose();
  } else {
    patch.shape =
        Shape::kNone;  // One ring of a LiDAR says where it was, not where the surface goes.
  }
}

const PatchGrid::Patch* PatchGrid::Nearest(const Eigen::Vector3f& place, uint8_t class_index) {
  Cube* nearest = nullptr;
  float least = INFINITY;
  ForEachAround(place, [&, bits = ClassBits(class_index)](Cube& cube) {
    const float squared = (cube.patch.mean - place).squaredNorm();
    if (squared < least && (cube.classes & bits) != 0) least = squared, nearest = &cube;
  });
  if (nearest == nullptr) return nullptr;
  if (nearest->patch.shape == Shape::kNotWorkedOut) WorkOutShape(*nearest);
  return &nearest->patch;
}

}  // namespace rvsm
