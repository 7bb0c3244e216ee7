#include <set>

#include "tests/support/plaza.h"

namespace rvsm {
namespace {

struct Triangle {
  std::array<Eigen::Vector3d, 3> corners;
  uint8_t best_class;  // Of the first.

  Eigen::Vector3d middle() const { return (corners[0] + corners[1] + corners[2]) / 3; }
  Eigen::Vector3d area() const {
    return (corners[1] - corners[0]).cross(corners[2] - corners[0]) / 2;
  }
};

Eigen::AlignedBox3d Cube(double half_m) {
  return {Eigen::Vector3d::Constant(-half_m), Eigen::Vector3d::Constant(half_m)};
}

std::vector<Triangle> TrianglesOf(const Mapper& mapper, const Eigen::AlignedBox3d& box = Cube(50)) {
  std::vector<Triangle> triangles;
  Must(mapper.QueryMesh({box}, [&](const MeshChunk& chunk) {
    for (const auto& [a, b, c] : chunk.triangles) {
      triangles.push_back({{chunk.vertices.at(a), chunk.vertices.at(b), chunk.vertices.at(c)},
                           chunk.answers.best_class.at(a)});
      EXPECT_NEAR(chunk.normals.at(a).norm(), 1, 1e-4);
      EXPECT_GE(chunk.normals[a].cast<double>().dot(triangles.back().area()), -1e-7);
    }
    return absl::OkStatus();
  }));
  return triangles;
}

// The area of those whose middles are in the box.
double AreaIn(const std::vector<Triangle>& triangles, const Eigen::Vector3d& low,
              const Eigen::Vector3d& high) {
  const Eigen::AlignedBox3d box(low, high);
  double area = 0;
  for (const Triangle& one : triangles) area += box.contains(one.middle()) ? one.area().norm() : 0;
  return area;
}

class MeshByVoxel : public testing::TestWithParam<double> {};

TEST_P(MeshByVoxel, CoversWhatWasSeenOnceAndStaysOutOfFreeSpace) {
  const Plaza plaza(GetParam());
  const std::vector<Triangle> triangles = TrianglesOf(plaza.mapper);
  EXPECT_NEAR(AreaIn(triangles, {-8, -1.2, -0.1}, {8, 1.2, 0.1}), 16 * 2.4, 0.8);
  EXPECT_NEAR(AreaIn(triangles, {9, -6, 0.4}, {9.3, 6, 1.6}), 12 * 1.2, 0.7);
  EXPECT_GT(AreaIn(triangles, {-3.2, -2.2, 0.4}, {-2.8, -1.9, 1.4}), 0.25) << "the pole has a body";
  std::vector<Eigen::Vector3d> middles, corners;
  double near = 0, named = 0;
  for (const Triangle& one : triangles) {
    middles.push_back(one.middle()), corners.push_back(one.corners[0]);
    const auto [way, label] = plaza.WayTo(one.corners[0]);
    ASSERT_LT(way.norm(), GetParam()) << one.corners[0].transpose();
    near += way.norm() < 0.02 ? 1 : 0;
    named += one.corners[0].z() < 0.3 || label == one.best_class ? 1 : 0;
  }
  const auto count = static_cast<double>(triangles.size());
  EXPECT_GT(near, 0.9 * count);
  EXPECT_GT(named, 0.99 * count);
  EXPECT_THAT(Must(plaza.mapper.Query(corners, {Detail::kNone, true})).occupancy,
              Each(testing::Ne(Occupancy::kFree)));
  // A slanting surface cuts the corners of voxels that have no return.
  const Answers states = Must(plaza.mapper.Query(middles, {Detail::kNone, true}));
  EXPECT_LT(std::ranges::count(states.occupancy, Occupancy::kFree), 0.01 * count);
  for (size_t i = 0; i < middles.size(); ++i) {
    const Eigen::Array3d voxels = middles[i] / GetParam();
    ASSERT_TRUE(states.occupancy[i] != Occupancy::kFree ||
                (voxels - voxels.round()).abs().minCoeff() < 0.251);
  }
}

INSTANTIATE_TEST_SUITE_P(Metres, MeshByVoxel, testing::Values(0.2, 0.08));

TEST(Mesh, LeavesAGapOpenThatRaysWentThroughAndForgetsWhatHasLeft) {
  Plaza plaza;
  plaza.scene.shapes.back() = Block(sim::kFence, {-5, 3.05, 0}, {-3.03, 3.15, 1.7});
  plaza.scene.shapes.push_back(Block(sim::kFence, {-2.77, 3.05, 0}, {-1, 3.15, 1.7}));
  plaza.ScanAll();
  plaza.Scan(-2.9, 0);
  const std::vector<Triangle> triangles = TrianglesOf(plaza.mapper);
  EXPECT_NEAR(AreaIn(triangles, {-4.8, 2.9, 0.4}, {-3.2, 3.3, 1.4}), 1.6, 0.2);
  EXPECT_EQ(AreaIn(triangles, {-3, 2.8, 0.4}, {-2.8, 3.4, 1.4}), 0);
  EXPECT_EQ(AreaIn(triangles, {3.5, -3.4, 0.3}, {4.5, -2.4, 2}), 0);
}

TEST(Mesh, OfASlopeIsOneSheetWithNoSeamBetweenTilesOrBoxes) {
  Cloud cloud;
  for (int i = -45; i < 45; ++i) {
    for (int j = -45; j < 45; ++j)
      cloud.Add({0.1 * i + 0.03, 0.1 * j + 0.06, 0.021 * i - 0.013 * j}, sim::kRoad);
  }
  Mapper mapper = Must(Mapper::Create(sim::StreetSpec("map")));
  Must(mapper.Add(cloud.ToBatch()));
  Eigen::AlignedBox3d left = Cube(50), right = left;
  left.max().x() = right.min().x() = 1.3;
  std::vector<Triangle> triangles = TrianglesOf(mapper, left);
  std::ranges::copy(TrianglesOf(mapper, right), std::back_inserter(triangles));
  EXPECT_EQ(triangles.size(), TrianglesOf(mapper).size());

  // Away from the rim, each edge is walked once in each direction.
  std::multiset<std::array<double, 6>> edges;
  for (const Triangle& one : triangles) {
    for (int i = 0; i < 3; ++i) {
      const Eigen::Vector3d &a = one.corners[i], &b = one.corners[(i + 1) % 3];
      if (a.head<2>().cwiseAbs().cwiseMax(b.head<2>().cwiseAbs()).maxCoeff() > 4.1) continue;
      ASSERT_NEAR(a.z(), 0.21 * (a.x() - 0.03) - 0.13 * (a.y() - 0.06), 0.02);
      edges.insert({a.x(), a.y(), a.z(), b.x(), b.y(), b.z()});
    }
  }
  ASSERT_GT(edges.size(), 9000);
  for (const auto& e : edges)
    ASSERT_EQ(edges.count({e[3], e[4], e[5], e[0], e[1], e[2]}), edges.count(e));
  EXPECT_NEAR(AreaIn(triangles, {-4, -4, -9}, {4, 4, 9}), 64 * std::hypot(1, 0.21, 0.13), 1.5);
}

TEST(Palette, GivesDistinctColoursToClassesThatHaveNoneAndKeepsTheOthers) {
  using Color = std::array<uint8_t, 3>;
  MapSpec spec{.classes = {{"a", {1}, {0, 0, 0}},
                           {"b", {2}, {0, 0, 0}},
                           {"c", {3}},
                           {"d", {4}},
                           {"e", {5}, {1, 2, 3}}}};
  const Palette palette = PaletteOf(spec);
  EXPECT_EQ(std::set<Color>(
                {palette[0], palette[1], palette[2], palette[3], palette[kNoClass], {0, 0, 0}})
                .size(),
            6);
  EXPECT_EQ(palette[4], (Color{1, 2, 3}));
  spec.classes.erase(spec.classes.begin());
  EXPECT_EQ(PaletteOf(spec)[0], (Color{0, 0, 0})) << "one black class among others was meant so";
}

}  // namespace
}  // namespace rvsm
