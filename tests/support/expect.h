// Matchers and set-ups that tests share.
#ifndef RVSM_TESTS_SUPPORT_EXPECT_H_
#define RVSM_TESTS_SUPPORT_EXPECT_H_

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <random>
#include <string>
#include <vector>

#include "rvsm/batch.h"
#include "sim/lidar.h"
#include "tests/support/must.h"

namespace rvsm {

using ::testing::Contains;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

inline const absl::Status& StatusOf(const absl::Status& status) { return status; }

template <typename T>
const absl::Status& StatusOf(const absl::StatusOr<T>& result) {
  return result.status();
}

MATCHER_P2(Fails, code, text, std::string("fails with a message holding: ") + text) {
  *result_listener << StatusOf(arg);
  return StatusOf(arg).code() == code && StatusOf(arg).message().find(text) != std::string::npos;
}

inline auto IsInvalid(const char* text) { return Fails(absl::StatusCode::kInvalidArgument, text); }

// Runs `check` once for each instruction set that this CPU and this build have.
template <typename Check>
void ForEachSimdTarget(Check check) {
  hwy::SetSupportedTargetsForTest(0);
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    check();
  }
  hwy::SetSupportedTargetsForTest(0);
}

inline double Uniform(std::mt19937& random, double low, double high) {
  return std::uniform_real_distribution<double>(low, high)(random);
}

// Labelled points in the map frame.
struct Cloud {
  Cloud& Add(const Eigen::Vector3d& point, uint32_t label) {
    points.push_back(point);
    labels.push_back(label);
    return *this;
  }

  Batch ToBatch(uint64_t id = 1) const {
    return {.source = "test", .id = id, .map_points = points, .labels = labels};
  }

  std::vector<Eigen::Vector3d> points;
  std::vector<uint32_t> labels;
};

// 8 m x 8 m of level ground from `corner` on: road for the first 3 m along x, then sidewalk.
inline Cloud Kerbside(const Eigen::Vector3d& corner = {0, 0, 1}) {
  Cloud cloud;
  for (int i = 0; i < 80; ++i) {
    for (int j = 0; j < 80; ++j)
      cloud.Add(corner + Eigen::Vector3d(0.1 * i + 0.05, 0.1 * j + 0.05, 0),
                i < 30 ? sim::kRoad : sim::kSidewalk);
  }
  return cloud;
}

// A coarse scan of the simulated street from `x`, with noisy labels.
inline sim::Scan StreetScan(int x) {
  return sim::ScanScene(sim::Street(-50, 150), x, -0.8, x, {.columns = 360, .max_range_m = 25});
}

// A much coarser one, for tests that send hundreds.
inline sim::Scan ThinScan(int x, uint32_t seed) {
  sim::Scene scene = sim::Street(x - 20, x + 20);
  // A van in some scans only, so that what is cleared depends on the batches' times.
  if (seed % 3 == 0)
    scene.shapes.push_back({sim::Shape::Kind::kBox,
                            {Eigen::Vector3d(4, -3, 0.1), Eigen::Vector3d(8, -1.5, 2.2)},
                            sim::kCar});
  return sim::ScanScene(scene, x, 0, seed, {.columns = 60, .max_range_m = 12});
}

inline sim::Shape Block(sim::Label label, const Eigen::Vector3d& low, const Eigen::Vector3d& high) {
  return {sim::Shape::Kind::kBox, {low, high}, label};
}

}  // namespace rvsm

#endif  // RVSM_TESTS_SUPPORT_EXPECT_H_
