// Holds each vectorised loop equal to a plain version, for every instruction set.
#include <numeric>

#include "core/binning/ray_samples.h"
#include "core/rvm/design_matrix.h"
#include "core/rvm/likelihood.h"
#include "core/space/locate.h"
#include "tests/support/expect.h"
#include "tests/support/memory_map.h"

namespace rvsm {
namespace {

std::vector<float> RandomFloats(size_t count, float low, float high, uint32_t seed) {
  std::mt19937 random(seed);
  std::vector<float> values(count);
  for (float& value : values) value = static_cast<float>(Uniform(random, low, high));
  return values;
}

TEST(Simd, DesignMatrixProductsMatchDenseOnes) {
  constexpr int kRows = 1203, kColumns = 40;
  const std::vector<float> u = RandomFloats(size_t{2} * kRows, 0, 1, 1);
  std::vector<LocalPoint> points(kRows);
  for (int i = 0; i < kRows; ++i) points[i] = {static_cast<float>(i) / kRows, u[i], u[kRows + i]};
  std::vector<Basis> bases(kColumns);
  for (size_t m = 1; m < kColumns; ++m)
    bases[m] = {points[m * 29], 1 + 8 * u[m], 1 + 4 * u[m + 50]};
  const Eigen::MatrixXd phi = Eigen::MatrixXd::NullaryExpr(
      kRows, kColumns, [&](Eigen::Index i, Eigen::Index m) { return bases[m](points[i]); });
  std::vector<float> b = RandomFloats(kRows, 0, 1, 2), r = RandomFloats(kRows, -1, 1, 3);
  const Eigen::VectorXd dense_b = Eigen::VectorXf::Map(b.data(), kRows).cast<double>();
  const Eigen::VectorXd projected =
      phi.transpose() * Eigen::VectorXf::Map(r.data(), kRows).cast<double>();
  const Eigen::MatrixXd gram = phi.transpose() * dense_b.asDiagonal() * phi;
  std::vector<int> all(kColumns);
  std::iota(all.begin(), all.end(), 0);

  ForEachSimdTarget([&] {
    DesignMatrix design;
    design.Reset(points, bases);
    b.resize(design.padded_rows()), r.resize(design.padded_rows());
    Eigen::VectorXd out(kColumns);
    design.Project(all, r.data(), out.data());
    EXPECT_TRUE(out.isApprox(projected, 1e-5));
    for (const int column : all) {
      design.Gram(column, all, b.data(), out.data());
      EXPECT_TRUE(out.isApprox(gram.col(column), 1e-5));
    }
    Eigen::VectorXf s(kColumns), q(kColumns), logits(design.padded_rows());
    design.Score(b.data(), r.data(), s.data(), q.data());
    EXPECT_TRUE(s.cast<double>().isApprox(gram.diagonal(), 1e-5));
    EXPECT_TRUE(q.cast<double>().isApprox(projected, 1e-5));
    design.Combine(all, projected.data(), logits.data());
    EXPECT_TRUE(logits.head(kRows).cast<double>().isApprox(phi * projected, 1e-5));
  });
}

TEST(Simd, LikelihoodMatchesItsDefinition) {
  const std::vector<float> logits = RandomFloats(64, -20, 20, 1);
  const BinomialData data{RandomFloats(64, 0, 1, 2), RandomFloats(64, 0, 5, 3)};
  ForEachSimdTarget([&] {
    LikelihoodTerms terms;
    EvaluateLikelihood(data, logits, terms);
    double sum = 0;
    for (size_t i = 0; i < logits.size(); ++i) {
      const double y = 1 / (1 + std::exp(-double{logits[i]})), t = data.target[i],
                   w = data.weight[i];
      sum += w * (t * std::log(y) + (1 - t) * std::log(1 - y));
      EXPECT_NEAR(terms.residual[i], w * (t - y), 1e-5);
      EXPECT_NEAR(terms.curvature[i], w * y * (1 - y), 1e-5);
    }
    EXPECT_NEAR(terms.log_likelihood, sum, 1e-5 * std::abs(sum));
  });
}

TEST(Simd, PointsAreMovedAndLocatedAsByPlainArithmetic) {
  constexpr int kCount = 203;
  std::vector<float> xyz = RandomFloats(size_t{3} * kCount, -80, 80, 1);
  xyz[3 * 7 + 1] = NAN, xyz[3 * 20 + 2] = INFINITY, xyz[3 * 202 + 1] = 1e12F;
  const Eigen::Isometry3d pose = Eigen::Translation3d(5e5, -4e6, 30) *
                                 Eigen::AngleAxisd(0.7, Eigen::Vector3d(1, 2, 3).normalized());
  const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> rows = pose.affine();
  ForEachSimdTarget([&] {
    std::vector<double> moved(xyz.size());
    LocatedPoints located;
    TransformPoints(xyz.data(), kCount, rows.data(), moved.data());
    LocatePoints(moved.data(), kCount, {2.5}, 0, located);
    for (size_t i = 0; i < 208; ++i) {
      const bool nowhere = i == 7 || i == 20 || i >= 202;
      ASSERT_EQ(located.tile[0][i] == LocatedPoints::kNowhere, nowhere) << i;
      for (int axis = 0; axis < 3 && !nowhere; ++axis) {
        const double tiles = (pose * Eigen::Vector3f(&xyz[3 * i]).cast<double>())[axis] / 2.5;
        ASSERT_EQ(located.tile[axis][i], std::floor(tiles));
        ASSERT_NEAR(located.local[axis][i], tiles - std::floor(tiles), 1e-6);
      }
    }
  });
}

TEST(Simd, RaySamplesAreTheVoxelsAlongTheRay) {
  const SampledRay ray{{25.25F, 24.5F, 26.125F}, {0.5F, -0.375F, -0.25F}, 2, 37};
  std::vector<int32_t> expected_tiles, expected_voxels;
  for (int i = 2; i < 37; ++i) {
    const auto x = static_cast<int>(25.25 + 0.5 * i), y = static_cast<int>(24.5 - 0.375 * i),
               z = static_cast<int>(26.125 - 0.25 * i);
    expected_tiles.push_back((z / 13 * 5 + y / 13) * 5 + x / 13);
    expected_voxels.push_back((z % 13 * 13 + y % 13) * 13 + x % 13);
  }
  ForEachSimdTarget([&] {
    std::vector<int32_t> tiles(64), voxels(64);
    tiles.resize(SampleRay(ray, {5, 13}, tiles.data(), voxels.data()));
    voxels.resize(tiles.size());
    EXPECT_EQ(tiles, expected_tiles);
    EXPECT_EQ(voxels, expected_voxels);
  });
}

// The blend as docs/method.md states it, in doubles.
Eigen::ArrayXd PlainProbabilities(const std::map<TileKey, std::shared_ptr<const Submap>>& submaps,
                                  const Eigen::Vector3d& point) {
  Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(sim::kLabelCount);
  const Eigen::Array3i home = (point / 4).array().floor().cast<int>();
  for (int i = 0; i < kNeighborhoodSize; ++i) {
    const TileKey key = TileKey{home.x(), home.y(), home.z()} + NeighborOffset(i);
    if (!submaps.contains(key)) continue;
    const Eigen::Array3d p = point.array() / 4 - Eigen::Array3d(key.x, key.y, key.z);
    Eigen::ArrayXd odds =
        Eigen::ArrayXd::Constant(sim::kLabelCount, kUnseenOdds / double{sim::kLabelCount});
    for (const ClassModel& one : submaps.at(key)->model().classes) {
      double logit = one.weights[0];
      for (size_t k = 0; k < one.vectors.size(); ++k) {
        logit += one.weights[k + 1] * one.vectors[k].basis(kKernelShapes)(
                                          {static_cast<float>(p.x()), static_cast<float>(p.y()),
                                           static_cast<float>(p.z())});
      }
      odds[one.class_index] += std::exp(std::clamp(logit, -15.0, 15.0));
    }
    sum += ((p.min(1 - p) + 0.05) / 0.1).max(0).min(1).prod() * odds / odds.sum();
  }
  return sum.sum() > 0 ? Eigen::ArrayXd(sum / sum.sum()) : sum;
}

TEST(Simd, PredictionsMatchThePlainBlendInAnyOrderOfPoints) {
  MemoryMap map(sim::StreetSpec("map"));
  const sim::Scan scan = StreetScan(10);
  map.Add(scan.ToBatch(0));
  map.Train();
  const auto submaps = map.submaps();
  std::vector<Eigen::Vector3d> points = scan.MapPoints();
  points.resize(1500);
  std::mt19937 random(1);
  while (points.size() < 3001)
    points.emplace_back(Uniform(random, -20, 40), Uniform(random, -20, 20), Uniform(random, -5, 5));
  std::vector<Eigen::ArrayXd> expected;
  for (const Eigen::Vector3d& point : points)
    expected.push_back(PlainProbabilities(submaps, point));
  ForEachSimdTarget([&] {
    const Answers answers = map.Query(points, {Detail::kProbabilities});
    for (size_t i = 0; i < points.size(); ++i) {
      const auto row =
          Eigen::ArrayXf::Map(&answers.probabilities[i * sim::kLabelCount], sim::kLabelCount);
      ASSERT_LT((row.cast<double>() - expected[i]).abs().maxCoeff(), 5e-4) << i;
      ASSERT_NEAR(answers.confidence[i], row.maxCoeff(), 1e-6);
      ASSERT_TRUE(row.sum() == 0 ? answers.best_class[i] == kNoClass
                                 : row[answers.best_class[i]] == row.maxCoeff());
    }
  });
}

}  // namespace
}  // namespace rvsm
