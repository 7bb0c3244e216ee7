#include <random>

#include "core/saved/packed_evidence.h"
#include "tests/support/expect.h"
#include "tests/support/memory_map.h"

namespace rvsm {
namespace {

constexpr uint32_t kGrassLabel = 0, kPavedLabel = 1;
constexpr int64_t kNsPerSecond = 1'000'000'000, kYearS = 31'536'000;

struct Visit {
  uint32_t label;
  int scans;
  int64_t start_s;
  int points = 100;  // Of each scan, at random places on a square of 2 m.
  double scan_period_s = 0.1;
};

MemoryMap MapOfVisits(const std::vector<Visit>& visits, std::optional<int> shuffle = {}) {
  struct Scan {
    std::vector<Eigen::Vector3d> points;
    std::vector<uint32_t> labels;
    int64_t time_ns;
  };
  std::mt19937 random(1);
  std::uniform_real_distribution<double> along(1, 3);
  std::vector<Scan> scans;
  for (const Visit& visit : visits) {
    for (int i = 0; i < visit.scans; ++i) {
      Scan& scan = scans.emplace_back();
      for (int k = 0; k < visit.points; ++k)
        scan.points.emplace_back(along(random), along(random), 0.1);
      scan.labels.assign(visit.points, visit.label);
      scan.time_ns = visit.start_s * kNsPerSecond + std::llround(i * visit.scan_period_s * 1e9);
    }
  }
  if (shuffle) std::ranges::shuffle(scans, std::mt19937(*shuffle));
  MemoryMap map({.classes = {{"grass", {kGrassLabel}}, {"paved", {kPavedLabel}}}});
  for (const Scan& scan : scans)
    map.Add(
        {.source = "a", .time_ns = scan.time_ns, .map_points = scan.points, .labels = scan.labels});
  map.Train();
  return map;
}

uint32_t ClassAfter(const std::vector<Visit>& visits) {
  return MapOfVisits(visits).At(2, 2, 0.1).best_class[0];
}

TEST(Ageing, ThirtyScansOnALaterVisitDecide) {
  for (const int64_t later_s : {int64_t{1500}, kYearS}) {
    for (const int points : {10, 100})
      EXPECT_EQ(ClassAfter({{kGrassLabel, 2000, 0}, {kPavedLabel, 30, later_s, points}}),
                kPavedLabel);
  }
  EXPECT_EQ(ClassAfter(
                {{kGrassLabel, 500, 0}, {kPavedLabel, 500, kYearS}, {kGrassLabel, 30, 2 * kYearS}}),
            kGrassLabel);
}

TEST(Ageing, AFewBadScansDoNot) {
  EXPECT_EQ(ClassAfter({{kGrassLabel, 2000, 0}, {kPavedLabel, 5, kYearS}}), kGrassLabel);
  EXPECT_EQ(ClassAfter({{kGrassLabel, 50, 0}, {kPavedLabel, 5, kYearS}}), kGrassLabel);
  // Nor does the end of one visit, though it runs into the next ten minutes.
  EXPECT_EQ(ClassAfter({{kGrassLabel, 200, 580}, {kPavedLabel, 40, 600}}), kGrassLabel);
}

TEST(Ageing, GoodScansOfOneCornerLendNoWeightToABadScanOfTheRest) {
  MemoryMap map = MapOfVisits({{kGrassLabel, 600, 0}, {kPavedLabel, 2, kYearS}});
  const std::vector<Eigen::Vector3d> corner = {{1.1, 1.1, 0.1}, {1.3, 1.1, 0.1}};
  const std::vector<uint32_t> labels(2, kGrassLabel);
  for (int i = 1; i < 60; ++i)
    map.Add({.source = "a",
             .time_ns = (kYearS + i) * kNsPerSecond,
             .map_points = corner,
             .labels = labels});
  map.Train();
  EXPECT_GT(map.At(2.5, 2.5, 0.1).probabilities[kGrassLabel], 0.9);
}

TEST(Ageing, APlaceThatNoLaterScanSawKeepsItsClass) {
  MemoryMap map = MapOfVisits({{kGrassLabel, 20, 0}});
  const std::vector<Eigen::Vector3d> wall = {{0.1, 0.1, 3.5}, {0.3, 0.1, 3.5}};
  const std::vector<uint32_t> labels(2, kPavedLabel);
  for (int i = 0; i < 100; ++i)
    map.Add({.source = "a",
             .time_ns = (kYearS + i) * kNsPerSecond,
             .map_points = wall,
             .labels = labels});
  map.Train();
  EXPECT_GT(map.At(2, 2, 0.1).probabilities[kGrassLabel], 0.95);
}

TEST(Ageing, TheOrderOfArrivalDoesNotMatterAndEvidenceStaysBounded) {
  const std::vector<Visit> visits = {{kGrassLabel, 60, 0},
                                     {kPavedLabel, 15, 5000, 20},
                                     {kGrassLabel, 300, 9000, 30, 500},
                                     {kPavedLabel, 12, kYearS, 5}};
  const auto cells = [&visits](std::optional<int> shuffle) {
    return *MapOfVisits(visits, shuffle).tiles().at({0, 0, 0}).cells;
  };
  const Cells in_order = cells({});
  for (int seed = 0; seed < 5; ++seed) EXPECT_TRUE(cells(seed) == in_order) << seed;
  EXPECT_TRUE(Must(Cells::Decode(in_order.Encode())) == in_order);
  const TileEvidence tile = MapOfVisits(visits).tiles().at({0, 0, 0});
  EXPECT_TRUE(*Must(TileEvidence::Decode(tile.EncodeFormat1()))->cells == Cells{in_order.records})
      << "format 1 has one sum for each key, and no counts";
  EXPECT_LE(in_order.scans.size(), 4 * 42);
  EXPECT_LT(in_order.sums().size(), 100 * 20);
}

TEST(PackedEvidence, GivesBackAllThatWasPackedAndRefusesWhatIsCutShort) {
  const MapSpec spec = sim::StreetSpec("map");
  MemoryMap map(spec);
  for (int i = 0; i < 6; ++i) {
    const sim::Scan scan = StreetScan(2 * i);
    Batch batch = scan.ToBatch(i);
    batch.time_ns += i / 3 * kYearS * kNsPerSecond;
    if (i % 2 == 0) batch.confidences = scan.confidences, batch.source = "other";
    map.Add(batch);
  }
  const auto tiles = map.tiles();
  ASSERT_GT(tiles.size(), 100);
  for (const auto& [key, tile] : tiles) {
    const std::string packed = PackEvidence(tile);
    ASSERT_TRUE(*Must(UnpackEvidence(packed, TileSettings::Of(spec))) == tile);
    ASSERT_FALSE(UnpackEvidence(packed.substr(0, packed.size() / 2), TileSettings::Of(spec)).ok());
  }
}

}  // namespace
}  // namespace rvsm
