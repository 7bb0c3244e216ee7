#include <set>

#include "core/submap/submap_codec.h"
#include "tests/support/expect.h"
#include "tests/support/memory_map.h"

namespace rvsm {
namespace {

TEST(Evidence, OrderOfArrivalChangesNeitherEvidenceNorSubmaps) {
  std::vector<sim::Scan> scans(7);
  for (int i = 0; i < 7; ++i) scans[i] = StreetScan(2 * i);
  const auto build = [&scans](const std::vector<int>& order) {
    MemoryMap map(sim::StreetSpec("map"));
    for (const int i : order) map.Add(scans[i].ToBatch(std::min(i, 5)));  // Two share a time.
    map.Train();
    std::vector<std::string> stored;
    for (const auto& [key, tile] : map.tiles()) stored.push_back(tile.Encode());
    for (const auto& [key, submap] : map.submaps()) stored.push_back(submap->encoded());
    return stored;
  };
  const std::vector<std::string> in_order = build({0, 1, 2, 3, 4, 5, 6});
  ASSERT_GT(in_order.size(), 200);
  EXPECT_TRUE(build({6, 5, 4, 3, 2, 1, 0}) == in_order);
  EXPECT_TRUE(build({3, 6, 0, 4, 1, 5, 2}) == in_order);
}

TEST(Evidence, SightingsAgreeWithKeepingEveryTime) {
  constexpr int kVoxels = 200;
  std::mt19937 random(5);
  std::vector<std::set<int64_t>> hits(kVoxels), passes(kVoxels);
  Sightings sum;
  for (int scan = 0; scan < 40; ++scan) {
    const int64_t time = static_cast<int64_t>(random() % 30) - 10;
    VoxelMask hit, passed;
    for (int v = 0; v < kVoxels; ++v) {
      const auto draw = random() % 100;
      if (draw < 4) hit.set(5 * v), hits[v].insert(time);
      if (draw >= 85) passed.set(5 * v), passes[v].insert(time);
    }
    sum = Sightings::Merge({time, hit, passed}, sum);
    for (int v = 0; v < kVoxels; ++v) {
      const auto later = std::ranges::count_if(
          passes[v], [&](int64_t t) { return hits[v].empty() || t > *hits[v].rbegin(); });
      const Occupancy unhit = later > 0 ? Occupancy::kFree : Occupancy::kUnknown;
      ASSERT_EQ(sum.grid().State(5 * v),
                !hits[v].empty() && later < 4 ? Occupancy::kOccupied : unhit);
    }
  }
}

// Decoding damaged bytes may fail or not, but must stay within them.
template <typename Decode>
void ExpectTruncationRefusedAndDamageSurvived(const std::string& bytes, Decode decode) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    EXPECT_THAT(decode(bytes.substr(0, random() % bytes.size())),
                Fails(absl::StatusCode::kDataLoss, "damaged"));
    std::string damaged = bytes;
    damaged[random() % bytes.size()] = static_cast<char>(random());
    const absl::Status status = decode(damaged).status();
    EXPECT_TRUE(status.ok() || absl::IsDataLoss(status));
  }
}

TEST(Evidence, StoredFormsReadBackEqualAndRefuseTruncation) {
  MemoryMap map(sim::StreetSpec("map"));
  for (int i = 0; i < 6; ++i) map.Add(StreetScan(i).ToBatch(17'000'000'000 + i));
  map.Train();
  for (const auto& [key, tile] : map.tiles()) {
    ASSERT_TRUE(!tile.cells || Must(Cells::Decode(tile.cells->Encode())) == *tile.cells);
    ASSERT_TRUE(*Must(TileEvidence::Decode(tile.Encode())) == tile);
    ASSERT_EQ(TileEvidence::HasPoints(tile.Encode()), tile.has_points());
    ASSERT_TRUE(Must(Sightings::Decode(tile.sightings->Encode())) == *tile.sightings);
    ASSERT_TRUE(Must(OccupancyGrid::Decode(tile.sightings->grid().Encode())) ==
                tile.sightings->grid());
  }
  const TileKey busy{2, 0, 0};
  const std::string whole = map.tiles().at(busy).Encode();
  for (size_t size = 1; size < whole.size(); size += 7)
    ASSERT_FALSE(TileEvidence::Decode(whole.substr(0, size)).ok());
  EXPECT_FALSE(TileEvidence::Decode(whole + "\x1A\x01x").ok()) << "a kind that is not known";
  ExpectTruncationRefusedAndDamageSurvived(map.tiles().at(busy).cells->Encode(), Cells::Decode);
  ExpectTruncationRefusedAndDamageSurvived(map.tiles().at(busy).sightings->Encode(),
                                           Sightings::Decode);
  ExpectTruncationRefusedAndDamageSurvived(
      map.submaps().at(busy)->encoded(),
      [](std::string_view bytes) { return DecodeSubmap(bytes, sim::kLabelCount); });
  EXPECT_FALSE(DecodeSubmap(map.submaps().at(busy)->encoded(), 1).ok())
      << "a class the map does not have";
  EXPECT_FALSE(OccupancyGrid::Decode("\x1F\xFF\x7F").ok()) << "a run past the last voxel";
}

TEST(Evidence, QuantisingASubmapKeepsItsAnswers) {
  MemoryMap map(sim::StreetSpec("map"));
  const sim::Scan scan = StreetScan(5);
  map.Add(scan.ToBatch(0));
  map.TrainAll(/*quantised=*/false);
  const Answers exact = map.Query(scan.MapPoints());
  map.TrainAll();
  const Answers stored = map.Query(scan.MapPoints());
  for (size_t i = 0; i < exact.confidence.size(); ++i) {
    ASSERT_NEAR(stored.confidence[i], exact.confidence[i], 0.002);
    ASSERT_NEAR(stored.uncertainty[i], exact.uncertainty[i], 0.03);
  }
}

}  // namespace
}  // namespace rvsm
