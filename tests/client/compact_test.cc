#include "wire/compact_points.h"

#include "tests/support/expect.h"
#include "tests/support/server_process.h"
#include "wire/batch.h"

namespace rvsm {
namespace {

v1::Batch CompactMessage(const Batch& batch) {
  v1::Batch message;
  Must(ToProto(batch, message, kCompactStepM));
  return message;
}

TEST(CompactPoints, KeepEachPointWithinHalfAStepAndWithItsLabelAndConfidence) {
  sim::Scan scan = StreetScan(3);
  // Labels that name the point, since the order is free.
  std::iota(scan.labels.begin(), scan.labels.end(), 4'000'000'000);
  scan.points[7].x() = NAN;
  scan.points[8].y() = 1e30F;
  Batch batch = scan.ToBatch(5);
  batch.confidences = scan.confidences;
  BatchArrays arrays;
  const v1::Batch message = CompactMessage(batch);
  const Batch back = Must(FromProto(message, arrays));
  ASSERT_EQ(back.size(), batch.size());
  EXPECT_EQ(back.map_from_sensor.matrix(), batch.map_from_sensor.matrix());
  std::set<uint32_t> seen;
  for (size_t i = 0; i < back.size(); ++i) {
    if (!back.points[i].allFinite()) continue;
    const uint32_t sent = back.labels[i] - 4'000'000'000;
    seen.insert(sent);
    ASSERT_LE((back.points[i] - batch.points[sent]).cwiseAbs().maxCoeff(), 0.00501);
    ASSERT_NEAR(back.confidences[i], batch.confidences[sent], 0.002);
  }
  EXPECT_EQ(seen.size(), batch.size() - 2);
}

TEST(CompactPoints, AreSmallInAnyOrder) {
  sim::Scan scan = sim::ScanScene(sim::Street(-100, 100), 0, 0, 1);
  const size_t in_order = CompactMessage(scan.ToBatch(0)).ByteSizeLong();
  std::shuffle(scan.points.begin(), scan.points.end(), std::mt19937(1));
  std::shuffle(scan.labels.begin(), scan.labels.end(), std::mt19937(1));
  EXPECT_LT(in_order, 2 * scan.points.size());
  EXPECT_LT(CompactMessage(scan.ToBatch(0)).ByteSizeLong(), 2 * scan.points.size());
}

TEST(CompactPoints, ThatLieAboutTheirSizeAreRefused) {
  const v1::CompactPoints sound = CompactMessage(ThinScan(0, 1).ToBatch(0)).compact_points();
  const auto expand = [&sound](const std::function<void(v1::CompactPoints&)>& change) {
    v1::CompactPoints changed = sound;
    change(changed);
    BatchArrays arrays;
    return Expand(changed, arrays);
  };
  EXPECT_THAT(expand([](auto& c) { c.set_count(c.count() + 1); }),
              IsInvalid("do not hold exactly"));
  EXPECT_THAT(expand([](auto& c) { c.set_count(10); }),
              IsInvalid("not a Zstandard frame of 10 points"));
  EXPECT_THAT(expand([](auto& c) { c.set_non_finite(UINT32_MAX); }),
              IsInvalid("the limit is 2000000"));
  EXPECT_THAT(
      expand([](auto& c) { c.set_non_finite(1'000'000), c.set_probabilities_per_point(200); }),
      IsInvalid("16777216 a batch"));
  EXPECT_THAT(expand([](auto& c) { c.set_step_m(NAN); }), IsInvalid("compact step"));
}

TEST(CompactPoints, CarryProbabilitiesAndCountOnceWithThePlainForm) {
  const ServerProcess server;
  const Client client = server.Connect();
  Must(client.CreateMap(sim::StreetSpec("map")));
  const sim::Scan scan = StreetScan(0);
  const std::vector<float> probabilities = scan.Probabilities();
  Batch batch = scan.ToBatch(0);
  batch.labels = {};
  batch.probabilities = probabilities;
  IngestStream stream = client.OpenIngest("map");
  Must(stream.Send(batch, kCompactStepM));
  Must(stream.Send(batch));
  const Ack ack = Must(stream.Finish());
  EXPECT_EQ(std::tuple(ack.batches, ack.duplicates, ack.points.accepted),
            std::tuple(1, 1, batch.size()));
  Must(client.WaitUntilTrained("map"));
  const Answers answers = Must(client.Query("map", scan.MapPoints()));
  size_t right = 0;
  for (size_t i = 0; i < batch.size(); ++i) right += answers.best_class[i] == scan.truth[i] ? 1 : 0;
  EXPECT_GT(right, batch.size() * 8 / 10);
}

}  // namespace
}  // namespace rvsm
