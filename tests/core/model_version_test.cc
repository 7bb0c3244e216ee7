// Stored submaps keep their meaning when the trainer changes.
#include <cmath>

#include "core/submap/submap_codec.h"
#include "core/training/submap_trainer.h"
#include "tests/support/expect.h"
#include "tests/support/memory_map.h"

namespace rvsm {
namespace {

// Class 1 has one vector, of this shape, in the middle of the tile. Class 0 has only a bias of
// zero.
SubmapModel OneVector(uint8_t shape) {
  return {.classes = {{0, {}, {0}, {1}}, {1, {{{64, 64, 64}, shape}}, {0, 4}, {1, 0, 1}}}};
}

// The logit of class 1, at an offset from the tile's middle in tile lengths.
double LogitAt(const std::string& encoded, const Eigen::Vector3d& offset) {
  MemoryTiles tiles;
  tiles.submaps[{0, 0, 0}] = Must(Submap::Decode(encoded, 2));
  const Eigen::Vector3d point = offset.array() + 0.5;
  Answers answers;
  Must(MapReader({.classes = {{"a"}, {"b"}}, .tile_size_m = 1}, tiles)
           .Query({&point, 1}, {Detail::kProbabilities}, answers));
  return std::log(answers.probabilities[1] / answers.probabilities[0]);
}

double PlainLogit(const KernelShape& shape, const Eigen::Vector3d& offset) {
  return 4 *
         std::pow(
             1 - std::pow(offset.x() / shape.width, 2) - std::pow(offset.z() / shape.height, 2), 3);
}

TEST(SubmapEncoding, TheFirstAlwaysMeansTheShapesThatWereReleased) {
  const KernelShapes released = {
      {{0.44F, 0.44F}, {1.0F, 1.0F}, {0.6F, 0.12F}, {2.3F, 0.23F}, {0.11F, 0.72F}}};
  const Eigen::Vector3d offset(0.05, 0, 0.06);
  for (size_t shape = 0; shape < released.size(); ++shape) {
    SubmapModel model = OneVector(shape);
    model.shapes = released;
    const std::string encoded = EncodeSubmap(model);
    EXPECT_EQ(SubmapEncodingOf(encoded), 1);
    EXPECT_NEAR(LogitAt(encoded, offset), PlainLogit(released[shape], offset), 0.01);
  }
}

TEST(SubmapEncoding, OtherShapesTravelWithTheSubmap) {
  SubmapModel model = OneVector(2);
  model.shapes[2] = {0.3F, 0.9F};
  const Eigen::Vector3d offset(0.1, 0, 0.3);
  EXPECT_EQ(SubmapEncodingOf(EncodeSubmap(model)), 2);
  EXPECT_NEAR(LogitAt(EncodeSubmap(model), offset), PlainLogit(model.shapes[2], offset), 0.01);
  model.shapes[2].width = NAN;
  EXPECT_FALSE(DecodeSubmap(EncodeSubmap(model), 2).ok());
}

// Unlike other tests, this records what the code gave, since its job is to notice a change.
TEST(ModelVersion, IsRaisedWhenTheSameEvidenceTrainsAnotherSubmap) {
  Cloud cloud = Kerbside();
  for (size_t i = 0; i < cloud.labels.size(); i += 7) cloud.labels[i] = sim::kTerrain;
  for (int i = 0; i < 60; ++i) cloud.Add({5.1, 5.1, 1 + 0.04 * i}, sim::kPole);
  const std::map<uint32_t, std::vector<float>> recorded = {
      {1, {0.9999F, 0.7988F, 0.9554F, 0.9997F, 0.9987F, 0.9483F}},
      {2, {0.9991F, 0.7017F, 0.8923F, 0.9958F, 0.9968F, 0.9679F}}};
  ASSERT_TRUE(recorded.contains(kModelVersion)) << "record the new version's confidences here";
  ForEachSimdTarget([&] {
    MemoryMap map(sim::StreetSpec("map"));
    map.Add(cloud.ToBatch());
    map.Train();
    const Answers answers = map.Query(
        {{{1, 2, 1}, {2.9, 2, 1}, {3.2, 6, 1}, {7, 7, 1}, {5.1, 5.1, 2}, {5.3, 5.1, 1.2}}});
    EXPECT_THAT(answers.confidence,
                testing::Pointwise(testing::FloatNear(0.003), recorded.at(kModelVersion)))
        << "training has changed, so raise kModelVersion";
  });
}

}  // namespace
}  // namespace rvsm
