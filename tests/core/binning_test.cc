#include "core/binning/binning.h"

#include "rvsm/limits.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

// A cluster acknowledges a batch on its survey alone, so that must always agree.
absl::StatusOr<BatchEvidence> Bin(const MapSpec& spec, const Batch& batch) {
  const LabelTable labels(spec);
  absl::StatusOr<BatchEvidence> evidence = BinBatch(spec, labels, batch);
  const absl::StatusOr<BatchSurvey> survey = SurveyBatch(spec, labels, batch);
  EXPECT_EQ(survey.status(), evidence.status());
  if (survey.ok() && evidence.ok()) {
    EXPECT_EQ(survey->outline.counts, evidence->counts);
    EXPECT_EQ(survey->outline.undeclared_labels, evidence->undeclared_labels);
  }
  return evidence;
}

absl::StatusOr<BatchEvidence> Bin(const Batch& batch) {
  const MapSpec spec{.name = "map",
                     .classes = {{"a", {10, 70'000}}, {"b", {20}}},
                     .ignored_labels = {0},
                     .max_range_m = 50};
  return Bin(spec, batch);
}

TEST(Binning, SumsThePointsOfACellAndMergesTheirLabels) {
  const BatchEvidence evidence =
      Must(Bin(Cloud().Add({-3.79, 4.01, 0.61}, 10).Add({-3.65, 4.11, 0.79}, 70'000).ToBatch()));
  ASSERT_EQ(evidence.tiles.size(), 1);
  EXPECT_EQ(evidence.tiles[0].key, (TileKey{-1, 1, 0}));
  EXPECT_FALSE(evidence.tiles[0].passed.any())
      << "a cloud without an origin says nothing of free space";
  ASSERT_EQ(evidence.tiles[0].cells.records.size(), 1);
  const CellRecord& record = evidence.tiles[0].cells.records[0];
  EXPECT_EQ(record.weight, 2 * kPointWeight);
  EXPECT_NEAR(record.centroid().x * 4, 0.28, 0.004);
  EXPECT_NEAR(record.centroid().y * 4, 0.06, 0.004);
  EXPECT_NEAR(record.centroid().z * 4, 0.70, 0.004);
}

TEST(Binning, CountsEachPointByWhatBecameOfIt) {
  Cloud cloud;
  cloud.Add({1001, 0, 0}, 10).Add({1002, 0, 0}, 0).Add({1003, 0, 0}, 7).Add({1004, 0, 0}, 7);
  cloud.Add({NAN, 0, 0}, 10).Add({1000, -HUGE_VAL, 0}, 10);
  cloud.Add({1000, 0, 0}, 10).Add({1, 0, 0}, 10).Add({1e300, 0, 0}, 10);
  Batch batch = cloud.ToBatch();
  batch.sensor_origin = Eigen::Vector3d(1000, 0, 0);
  const BatchEvidence evidence = Must(Bin(batch));
  EXPECT_EQ(evidence.counts, (PointCounts{.accepted = 4,
                                          .ignored_label = 1,
                                          .undeclared_label = 2,
                                          .non_finite = 2,
                                          .out_of_range = 3}));
  EXPECT_THAT(evidence.undeclared_labels, ElementsAre(7));
}

TEST(Binning, ConfidencesAndProbabilitiesWeighTheVotes) {
  const Cloud cloud = Cloud().Add({1, 1, 1}, 20);
  const auto weights = [](const Batch& batch) {
    std::vector<std::pair<int, uint64_t>> found;
    const BatchEvidence evidence = Must(Bin(batch));
    for (const CellRecord& record : evidence.tiles[0].cells.records)
      found.emplace_back(record.class_index(), record.weight);
    return found;
  };
  const std::vector<float> confidence = {0.8F}, probabilities = {0.6F, 0.4F};
  // The best class weighs 255 ln(1 + 100 p / (1.0005 - p)) / ln(200001), and another that times
  // the cube of the ratio of their probabilities.
  Batch batch = cloud.ToBatch();
  batch.confidences = confidence;
  EXPECT_THAT(weights(batch), ElementsAre(std::pair(1, 125)));
  batch.confidences = {}, batch.labels = {}, batch.probabilities = probabilities;
  EXPECT_THAT(weights(batch), ElementsAre(std::pair(0, 105), std::pair(1, 31)));
}

TEST(Binning, AWeakRowVotesOnceAndAnEmptyRowIsUnlabelled) {
  const Cloud cloud = Cloud().Add({1, 1, 1}, 0).Add({1, 1, 1}, 0);
  const std::vector<float> rows = {0.1F, 0.1F, 0, 0};
  Batch batch = cloud.ToBatch();
  batch.labels = {}, batch.probabilities = rows;
  const BatchEvidence evidence = Must(Bin(batch));
  EXPECT_EQ(evidence.counts, (PointCounts{.accepted = 2, .ignored_label = 1}));
  std::vector<int> classes;
  for (const CellRecord& record : evidence.tiles[0].cells.records)
    classes.push_back(record.class_index());
  EXPECT_THAT(classes, ElementsAre(0, kUnlabelled));
}

TEST(ScanImage, GroupsReturnsInAnyOrderAndFindsTheBeamsAroundAnElevation) {
  constexpr float kStep = 0.004F;
  for (const int rings : {1, 19, 20, 21, 41, 300}) {
    std::vector<Eigen::Vector3f> points;
    for (int i = 0; i < 2 * rings; ++i) {
      const int ring = i / 2;
      const float elevation = kStep * static_cast<float>(ring), range = i % 2 == 0 ? 5 : 7;
      points.emplace_back(range * std::cos(elevation), 0, range * std::sin(elevation));
    }
    std::shuffle(points.begin(), points.end(), std::mt19937(rings));
    std::vector<uint32_t> beam_of;
    const ScanImage image(points, beam_of, 64);
    const int own = image.ColumnOf(0);
    const std::span<const Beam> beams = image.column(own);
    ASSERT_EQ(beams.size(), rings);
    for (size_t i = 0; i < points.size(); ++i)
      EXPECT_TRUE(image.beams()[beam_of[i]].point().isApprox(5 * points[i].normalized(), 1e-4F));
    for (int k = 0; k <= rings; ++k) {
      const auto [below, above] = image.Around(own, kStep * (static_cast<float>(k) - 0.5F));
      EXPECT_EQ(below, k == 0 ? nullptr : &beams[k - 1]);
      EXPECT_EQ(above, k == rings ? nullptr : &beams[k]);
    }
    EXPECT_THAT(image.Around(own + 1, 0), testing::Pair(nullptr, nullptr));
  }
}

TEST(Binning, RefusesAPoseThatIsNotARigidMotion) {
  const auto with = [](const auto& change) {
    Batch batch{.source = "test"};
    change(batch.map_from_sensor.matrix());
    return Bin(batch);
  };
  EXPECT_THAT(with([](auto& m) { m(0, 0) = 1.1; }), IsInvalid("scales or shears"));
  EXPECT_THAT(with([](auto& m) { m(1, 1) = -1; }), IsInvalid("mirrors"));
  EXPECT_THAT(with([](auto& m) { m(1, 2) = NAN; }), IsInvalid("not finite"));
  EXPECT_THAT(with([](auto& m) { m(0, 3) = NAN; }), IsInvalid("sensor position"));
  EXPECT_TRUE(with([](auto& m) { m.topLeftCorner(2, 2) << 0.707, -0.707, 0.707, 0.707; }).ok());
}

TEST(Binning, RefusesArraysThatDoNotFit) {
  const Cloud cloud = Cloud().Add({1, 1, 1}, 10).Add({2, 2, 2}, 10);
  const std::vector<float> one = {0.5F}, too_sure = {0.5F, 1.5F}, rows = {0.5F, 0.5F, 0.9F, 0.9F};
  const auto with = [&cloud](const auto& change) {
    Batch batch = cloud.ToBatch();
    change(batch);
    return Bin(batch);
  };
  EXPECT_THAT(with([](Batch& b) { b.labels = b.labels.first(1); }),
              IsInvalid("2 points but 1 labels"));
  EXPECT_THAT(with([&](Batch& b) { b.confidences = one; }),
              IsInvalid("2 points but 1 confidences"));
  EXPECT_THAT(with([&](Batch& b) { b.confidences = too_sure; }),
              IsInvalid("point 1 has a confidence"));
  EXPECT_THAT(with([&](Batch& b) { b.probabilities = rows; }), IsInvalid("not both"));
  EXPECT_THAT(with([&](Batch& b) { b.labels = {}, b.probabilities = one; }),
              IsInvalid("need 4 probabilities"));
  EXPECT_THAT(with([&](Batch& b) { b.labels = {}, b.probabilities = rows; }),
              IsInvalid("point 1 has probabilities"));
  EXPECT_THAT(with([](Batch& b) { b.source = "a\nb"; }), IsInvalid("\"a\\nb\""));
  EXPECT_THAT(with([](Batch& b) { b.map_from_sensor.translation().x() = 1; }),
              IsInvalid("either sensor-frame"));
}

TEST(Binning, RefusesABatchOverTooManyTiles) {
  Cloud cloud;
  for (size_t i = 0; i < kMaxBatchTiles; ++i) cloud.Add({4.0 * static_cast<double>(i), 0, 0}, 10);
  EXPECT_EQ(Must(Bin(cloud.ToBatch())).tiles.size(), kMaxBatchTiles);
  EXPECT_THAT(Bin(cloud.Add({-4, 0, 0}, 10).ToBatch()), IsInvalid("more than 65536 tiles"));
}

TEST(Binning, RefusesABatchWithTooManyRayTilesOrVotes) {
  const MapSpec spec{
      .name = "map", .classes = {{"a", {1}}, {"b", {2}}, {"c", {3}}}, .free_range_m = 128};
  std::mt19937 random(1);
  std::vector<Eigen::Vector3f> points(30'000);
  for (Eigen::Vector3f& point : points) {
    const Eigen::Vector3d toward{Uniform(random, -1, 1), Uniform(random, -1, 1),
                                 Uniform(random, -1, 1)};
    point = (128 * toward.normalized()).cast<float>();
  }
  const std::vector<uint32_t> labels(points.size(), 1);
  EXPECT_THAT(Bin(spec, {.source = "a", .points = points, .labels = labels}),
              IsInvalid("its rays touch more than 65536 tiles"));
  points.assign(1'400'000, {1, 1, 1});
  const std::vector<float> even(3 * points.size(), 0.33F);
  EXPECT_THAT(Bin(spec, {.source = "a", .points = points, .probabilities = even}),
              IsInvalid("more than 4000000 probabilities"));
}

}  // namespace
}  // namespace rvsm
