#include <numeric>

#include "core/query/scorer.h"
#include "core/training/label_noise.h"
#include "tests/support/expect.h"
#include "tests/support/memory_map.h"

namespace rvsm {
namespace {

MemoryMap Trained(const Batch& batch) {
  MemoryMap map(sim::StreetSpec("map"));
  map.Add(batch);
  map.Train();
  return map;
}

double ShareRight(const sim::Scan& scan, const auto& guesses) {
  double right = 0;
  for (size_t i = 0; i < scan.truth.size(); ++i) right += guesses[i] == scan.truth[i] ? 1 : 0;
  return right / static_cast<double>(scan.truth.size());
}

TEST(ClassMap, FindsABoundaryAlsoAtUtmAndEarthCentredCoordinates) {
  for (const Eigen::Vector3d& corner :
       {Eigen::Vector3d(0, 0, 1), Eigen::Vector3d(500'001, 9'000'002, 77),
        Eigen::Vector3d(-4e6, 3e6, -3.9e6 + 1)}) {
    const MemoryMap map = Trained(Kerbside(corner).ToBatch());
    for (const double y : {1.0, 4.0, 7.0}) {
      EXPECT_EQ(map.At(corner.x() + 2.85, corner.y() + y, corner.z()).best_class[0], sim::kRoad);
      EXPECT_EQ(map.At(corner.x() + 3.15, corner.y() + y, corner.z()).best_class[0],
                sim::kSidewalk);
    }
  }
}

TEST(ClassMap, SaysWhereItHasNoModel) {
  const MemoryMap map = Trained(Kerbside().Add({50, 50, 1}, 999).ToBatch());
  for (const Answers& answers :
       {map.At(30, 0, 0), map.At(NAN, 0, 0), map.At(1e300, 0, 0), map.At(50, 50, 1)}) {
    EXPECT_EQ(answers.best_class[0], kNoClass);
    EXPECT_THAT(answers.probabilities, Each(0));
    EXPECT_EQ(answers.uncertainty[0], 1);
  }
  EXPECT_EQ(map.At(50, 50, 1).occupancy[0], Occupancy::kOccupied)
      << "an unusable label is still an obstacle";
}

TEST(ClassMap, DegenerateTilesGiveSensibleAnswers) {
  EXPECT_EQ(Trained(Cloud().Add({1, 1, 1}, sim::kPole).ToBatch()).At(1, 1, 1).best_class[0],
            sim::kPole);
  Cloud same;
  for (int i = 0; i < 100'000; ++i) same.Add({1, 1, 1}, i % 4 == 0 ? sim::kCar : sim::kFence);
  const Answers answers = Trained(same.ToBatch()).At(1, 1, 1);
  EXPECT_EQ(answers.best_class[0], sim::kFence);
  EXPECT_NEAR(std::accumulate(answers.probabilities.begin(), answers.probabilities.end(), 0.0), 1,
              1e-4);
}

TEST(ClassMap, ATileFullOfRandomLabelsFromManyClassesStillTrains) {
  MapSpec spec{"map"};
  for (uint32_t k = 0; k < 254; ++k) spec.classes.push_back({std::to_string(k), {k}});
  std::mt19937 random(1);
  Cloud cloud;
  for (int i = 0; i < 20'000; ++i)
    cloud.Add({Uniform(random, 0, 4), Uniform(random, 0, 4), Uniform(random, 0, 4)},
              i % 2 == 0 ? 253 : random() % 254);
  MemoryMap map(spec);
  map.Add(cloud.ToBatch());
  map.Train();
  EXPECT_EQ(map.At(2, 2, 2).best_class[0], 253);
}

TEST(ClassMap, IsContinuousAcrossTileFaces) {
  const sim::Scan scan = StreetScan(10);
  const MemoryMap map = Trained(scan.ToBatch(0));
  std::vector<Eigen::Vector3d> below = scan.MapPoints(), above = below;
  for (size_t i = 0; i < below.size(); ++i) {
    const int axis = static_cast<int>(i % 3);
    const double face = 4 * std::round(below[i][axis] / 4);
    below[i][axis] = face - 0.001, above[i][axis] = face + 0.001;
  }
  const Answers a = map.Query(below, {Detail::kProbabilities}),
                b = map.Query(above, {Detail::kProbabilities});
  ASSERT_LT(std::ranges::count(a.best_class, kNoClass), below.size() / 10);
  for (size_t i = 0; i < a.probabilities.size(); ++i)
    ASSERT_NEAR(a.probabilities[i], b.probabilities[i], 0.01);
}

TEST(ClassMap, CorrectsNoisyLabels) {
  const sim::Scan scan = StreetScan(20);
  const Answers answers = Trained(scan.ToBatch(0)).Query(scan.MapPoints(), {});
  EXPECT_GT(ShareRight(scan, answers.best_class), ShareRight(scan, scan.labels) + 0.05);
}

TEST(ClassMap, SoftEvidenceBeatsBareLabelsOnADriveOfThinScans) {
  const sim::Scene street = sim::Street(-100, 200);
  std::vector<sim::Scan> scans(20);
  for (int n = 0; n < 20; ++n) scans[n] = sim::ScanScene(street, 4 * n, -0.8, n, {.columns = 120});
  const auto errors = [&scans](const auto& soften) {
    MemoryMap map(sim::StreetSpec("map"));
    for (int n = 0; n < 20; ++n) {
      Batch batch = scans[n].ToBatch(n);
      const std::vector<float> probabilities = scans[n].Probabilities();
      soften(batch, scans[n].confidences, probabilities);
      map.Add(batch);
    }
    map.Train();
    double sum = 0;
    for (const sim::Scan& scan : scans)
      sum += 1 - ShareRight(scan, map.Query(scan.MapPoints(), {}).best_class);
    return sum;
  };
  const double bare = errors([](Batch&, auto&, auto&) {});
  EXPECT_LT(errors([](Batch& b, auto& confidences, auto&) { b.confidences = confidences; }),
            0.95 * bare);
  EXPECT_LT(errors([](Batch& b, auto&, auto& rows) { b.labels = {}, b.probabilities = rows; }),
            0.95 * bare);
}

TEST(ClassMap, AThinPoleSurvivesAmongTheGround) {
  Cloud cloud = Kerbside();
  for (int i = 0; i < 25; ++i) cloud.Add({5.5, 5.5, 1.1 + 0.1 * i}, sim::kPole);
  const MemoryMap map = Trained(cloud.ToBatch());
  EXPECT_EQ(map.At(5.5, 5.5, 1.6).best_class[0], sim::kPole);
  EXPECT_EQ(map.At(5.9, 5.5, 1).best_class[0], sim::kSidewalk);
}

TEST(ClassMap, UncertaintyGrowsAwayFromTheDataAndAtABoundary) {
  const MemoryMap map = Trained(Kerbside({0, 0, 0.5}).ToBatch());
  for (const double x : {1.0, 6.0}) {
    EXPECT_LT(map.At(x, 2, 0.5).uncertainty[0], 0.05);
    for (const double z : {1.0, 2.0, 3.0})
      EXPECT_GT(map.At(x, 2, z + 0.9).uncertainty[0], map.At(x, 2, z).uncertainty[0]);
    EXPECT_GT(map.At(x, 2, 3.9).uncertainty[0], 0.8);
  }
  EXPECT_GT(map.At(3, 2, 0.5).uncertainty[0], 0.3);
}

TEST(ClassMap, ErrorFallsAsTheMostUncertainPointsAreRemoved) {
  const sim::Scan scan = StreetScan(20);
  const Answers answers = Trained(scan.ToBatch(0)).Query(scan.MapPoints());
  std::vector<std::pair<float, bool>> ranked;
  for (size_t i = 0; i < scan.truth.size(); ++i)
    ranked.emplace_back(answers.uncertainty[i], answers.best_class[i] != scan.truth[i]);
  std::sort(ranked.begin(), ranked.end());
  double before = 1;
  for (const size_t fifths : {5, 4, 3, 2}) {
    const auto kept = std::span(ranked).first(ranked.size() * fifths / 5);
    const double error = static_cast<double>(std::ranges::count_if(
                             kept, [](const auto& point) { return point.second; })) /
                         static_cast<double>(kept.size());
    EXPECT_TRUE(error < before || error == 0) << error;
    before = error;
  }
}

TEST(LabelNoise, EstimatesTheChanceThatTwoPointsOfACellDisagree) {
  std::mt19937 random(1);
  std::vector<Vote> votes;
  for (uint32_t cell = 0; cell < 2000; ++cell) {
    const auto wrong = static_cast<float>(std::binomial_distribution<int>(8, 0.2)(random));
    if (wrong < 8) votes.push_back({cell, 0, 8 - wrong});
    if (wrong > 0) votes.push_back({cell, 1, wrong});
  }
  const LabelNoise noise = EstimateLabelNoise(votes);
  EXPECT_NEAR(noise.disagreement, 2 * 0.2 * 0.8, 0.01);
  EXPECT_NEAR(noise.agreement[0], 0.8, 0.02);
  EXPECT_NEAR(noise.agreement[1], 0.2, 0.02);
}

TEST(Scorer, MatchesFiguresWorkedOutByHand) {
  Scorer scorer(2);
  scorer.Add(0, {{0.9F, 0.1F}});
  scorer.Add(0, {{0.3F, 0.7F}});
  scorer.Add(1, {{0.45F, 0.55F}});
  scorer.Add(1, {{0.0F, 0.0F}});
  const Score score = scorer.Result(1);
  EXPECT_NEAR(score.mean.iou, (1.0 / 2 + 1.0 / 3) / 2, 1e-6);
  EXPECT_NEAR(score.classes[0].auc, 0.75, 1e-6);
  EXPECT_NEAR(score.classes[0].sensitivity, 0.6, 1e-6);
  EXPECT_NEAR(score.calibration_error, (0.1 + 0.7 + 0.45) / 3, 1e-6);
  EXPECT_EQ(score.accuracy, 0.5);
  EXPECT_EQ(score.known, 0.75);
}

}  // namespace
}  // namespace rvsm
