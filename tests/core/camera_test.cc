#include "rvsm/camera.h"

#include <numbers>
#include <numeric>

#include "tests/support/expect.h"

namespace rvsm {
namespace {

constexpr Camera kPlainCamera{640, 480, 400, 410, 321, 238};

// From the formulas of OpenCV's manual.
Eigen::Vector2d ReferencePixel(const Camera& camera, const Eigen::Vector3d& point) {
  const auto& [k1, k2, p1, p2, k3, k4, k5, k6] = camera.distortion;
  const double x = point.x() / point.z(), y = point.y() / point.z(), r = std::hypot(x, y);
  const auto power = [](double base, int exponent) { return std::pow(base, exponent); };
  double u = 0, v = 0;
  if (camera.fisheye) {
    const double t = std::atan(r);
    const double bent =
        t + k1 * power(t, 3) + k2 * power(t, 5) + p1 * power(t, 7) + p2 * power(t, 9);
    u = bent / r * x, v = bent / r * y;
  } else {
    const double radial = (1 + k1 * r * r + k2 * power(r, 4) + k3 * power(r, 6)) /
                          (1 + k4 * r * r + k5 * power(r, 4) + k6 * power(r, 6));
    u = x * radial + 2 * p1 * x * y + p2 * (r * r + 2 * x * x);
    v = y * radial + p1 * (r * r + 2 * y * y) + 2 * p2 * x * y;
  }
  return {camera.fx * u + camera.cx, camera.fy * v + camera.cy};
}

TEST(CameraLens, DepthsAndLabelsFollowEachDistortion) {
  for (const auto& [fisheye, distortion] :
       {std::pair(false, std::array<double, 8>{}),
        std::pair(false, std::array<double, 8>{-0.28, 0.07, 0.002, -0.003}),
        std::pair(false, std::array<double, 8>{0.5, -0.1, 0.001, 0.002, 0.02, 0.8, 0.05, 0.01}),
        std::pair(true, std::array<double, 8>{-0.02, 0.03, -0.01, 0.002})}) {
    Camera camera = kPlainCamera.Resized(64, 48);
    camera.fisheye = fisheye, camera.distortion = distortion;
    std::vector<uint32_t> numbers(camera.width * camera.height);
    std::iota(numbers.begin(), numbers.end(), 0);
    const std::vector<float> depths(numbers.size(), 3000);
    const BatchArrays seen =
        Must(PointsFromDepth(camera, {64, 48, depths}, {64, 48, numbers}, 1000));
    ASSERT_EQ(seen.labels, numbers);
    for (const uint32_t i : numbers) {
      const uint32_t column = i % 64, row = i / 64;
      ASSERT_EQ(seen.points[i].z(), 3);
      ASSERT_LT(
          (ReferencePixel(camera, seen.points[i].cast<double>()) - Eigen::Vector2d(column, row))
              .norm(),
          1e-3);
    }
    std::vector<Eigen::Vector3f> dome = seen.points;
    for (Eigen::Vector3f& point : dome) point = 5 * point.normalized();
    const LabelView view{camera, Eigen::Isometry3d::Identity(), {64, 48, numbers}};
    EXPECT_EQ(Must(LabelsFromPictures(dome, {&view, 1})), numbers);
  }
}

TEST(CameraLens, WhatIsBesideOrBehindTheCameraIsNotFoldedIntoItsPicture) {
  Camera camera = kPlainCamera;
  camera.distortion = {-0.3};
  const std::vector<Eigen::Vector3f> points = {
      {0.1, 0, 1}, {1.8, 0, 1}, {0.1, 0, -1}, {0, 0, 0}, {NAN, 0, 1}};
  ASSERT_LT(ReferencePixel(camera, {1.8, 0, 1}).x(), 400);
  const uint32_t label = 7;
  const LabelView view{camera, Eigen::Isometry3d::Identity(), {1, 1, {&label, 1}}};
  EXPECT_THAT(Must(LabelsFromPictures(points, {&view, 1})),
              ElementsAre(7, kNoLabel, kNoLabel, kNoLabel, kNoLabel));
}

// The ground is at z = 0, a wall at x = 20, and a board stands at x = 5.
enum BoardSceneLabel : uint32_t { kOnGround, kOnWall, kOnBoard };

std::pair<Eigen::Vector3d, uint32_t> CastAtBoard(const Eigen::Vector3d& from,
                                                 const Eigen::Vector3d& along) {
  const Eigen::Vector3d board = from + (5 - from.x()) / along.x() * along,
                        wall = from + (20 - from.x()) / along.x() * along;
  if (std::abs(board.y()) < 1 && board.z() > 0 && board.z() < 1.4) return {board, kOnBoard};
  if (wall.z() > 0) return {wall, kOnWall};
  return {from - from.z() / along.z() * along, kOnGround};
}

class LidarAndCamera : public testing::TestWithParam<std::tuple<double, double>> {};

TEST_P(LidarAndCamera, AnObjectsLabelDoesNotReachWhatItHides) {
  constexpr double kDegree = std::numbers::pi / 180;
  const auto [ring_degrees, roll] = GetParam();
  const Eigen::Vector3d lidar(0, 0, 2), eye(0.6, 0.5, 0.9);
  Eigen::Isometry3d map_from_camera(Eigen::Translation3d{eye});
  map_from_camera.linear() << 0, 0, 1, -1, 0, 0, 0, -1, 0;
  map_from_camera.rotate(Eigen::AngleAxisd(roll, Eigen::Vector3d::UnitZ()));
  const Camera& camera = kPlainCamera;
  std::vector<uint32_t> picture;
  for (int v = 0; v < 480; ++v) {
    for (int u = 0; u < 640; ++u) {
      const Eigen::Vector3d ray((u - camera.cx) / camera.fx, (v - camera.cy) / camera.fy, 1);
      picture.push_back(CastAtBoard(eye, map_from_camera.linear() * ray).second);
    }
  }
  std::vector<Eigen::Vector3f> points;
  std::vector<uint32_t> truth;
  for (int ring = 0; ring * ring_degrees < 30; ++ring) {
    for (int step = -110; step <= 110; ++step) {
      const double up = (ring * ring_degrees - 20) * kDegree, aside = 0.2 * step * kDegree;
      const auto [point, label] =
          CastAtBoard(lidar, {std::cos(aside), std::sin(aside), std::tan(up)});
      points.emplace_back((point - lidar).cast<float>());
      truth.push_back(label);
    }
  }
  const LabelView view{
      camera, map_from_camera.inverse() * Eigen::Translation3d(lidar), {640, 480, picture}};
  const std::vector<uint32_t> labels = Must(LabelsFromPictures(points, {&view, 1}));

  double hidden = 0, painted = 0;
  std::array<double, 3> visible{}, right{};
  for (size_t i = 0; i < points.size(); ++i) {
    if (CastAtBoard(eye, points[i].cast<double>() + lidar - eye).second != truth[i]) {
      ++hidden, painted += labels[i] == kOnBoard && points[i].x() > 5.6 ? 1 : 0;
    } else {
      ++visible[truth[i]], right[truth[i]] += labels[i] == truth[i] ? 1 : 0;
    }
  }
  EXPECT_GT(hidden, 200);
  EXPECT_EQ(painted, 0);
  for (const uint32_t label : {kOnGround, kOnWall, kOnBoard})
    EXPECT_GT(right[label], 0.85 * visible[label]) << label;
}

INSTANTIATE_TEST_SUITE_P(RingsAndRolls, LidarAndCamera,
                         testing::Combine(testing::Values(0.4, 1.33, 2.0),
                                          testing::Values(0.0, 0.8)));

TEST(CameraInput, IsRefusedWithItsCause) {
  const std::vector<float> depths(6, 1);
  EXPECT_THAT(PointsFromDepth(kPlainCamera, {3, 2, depths}),
              IsInvalid("the intrinsics are for 640 x 480"));
  EXPECT_THAT(PointsFromDepth(kPlainCamera, {640, 480, depths}), IsInvalid("but has 6 pixels"));
  EXPECT_THAT(PointsFromDepth({3, 2, 0.5, 0.5}, {3, 2, depths}), IsInvalid("must be in pixels"));
}

}  // namespace
}  // namespace rvsm
