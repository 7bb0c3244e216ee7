#include <set>

#include "core/submap/submap_codec.h"
#include "tests/support/expect.h"
#include "tests/support/memory_map.h"

namespace rvsm {
namespace {

// Rays clear only the marks that are there when they arrive, so a late batch may leave more.
TEST(Evidence, OrderOfArrivalChangesNoClassAndGeometryOnlyOnTheSafeSide) {
  std::vector<sim::Scan> scans(7);
  for (int i = 0; i < 7; ++i) scans[i] = StreetScan(2 * i);
  const auto build = [&scans](const std::vector<int>& order) {
    MemoryMap map(sim::StreetSpec("map"));
    for (const int i : order) map.Add(scans[i].ToBatch(std::min(i, 5)));  // Two share a time.
    map.Train();
    std::vector<std::string> stored;
    for (const auto& [key, tile] : map.tiles())
      stored.push_back((tile.cells ? tile.cells->Encode() : "") + tile.sightings->Encode());
    for (const auto& [key, submap] : map.submaps()) stored.push_back(submap->encoded());
    return std::pair(stored, map.tiles());
  };
  const auto [in_order, tiles] = build({0, 1, 2, 3, 4, 5, 6});
  ASSERT_GT(in_order.size(), 200);
  for (const std::vector<int>& order : {std::vector{6, 5, 4, 3, 2, 1, 0}, {3, 6, 0, 4, 1, 5, 2}}) {
    const auto [stored, others] = build(order);
    EXPECT_TRUE(stored == in_order);
    int occupied = 0, different = 0;
    for (const auto& [key, tile] : tiles) {
      const OccupancyGrid &grid = *tile.geometry->grid(), &other = *others.at(key).geometry->grid();
      for (int voxel = 0; voxel < grid.lattice.voxel_count(); ++voxel) {
        occupied += grid.State(voxel) == Occupancy::kOccupied ? 1 : 0;
        if (grid.State(voxel) == other.State(voxel)) continue;
        ++different;
        ASSERT_NE(other.State(voxel), Occupancy::kFree);
      }
    }
    EXPECT_LT(different, occupied / 100);
  }
}

TEST(Evidence, SightingsAgreeWithKeepingEveryTime) {
  constexpr int kVoxels = 200;
  std::mt19937 random(5);
  std::vector<std::set<int64_t>> hits(kVoxels), passes(kVoxels);
  Sightings sum;
  for (int scan = 0; scan < 40; ++scan) {
    const int64_t time = static_cast<int64_t>(random() % 30) - 10;
    BlockMask hit, passed;
    for (int v = 0; v < kVoxels; ++v) {
      const auto draw = random() % 100;
      if (draw < 4) hit.set(5 * v), hits[v].insert(time);
      if (draw >= 85) passed.set(5 * v), passes[v].insert(time);
    }
    sum = Sightings::Merge({{time, SourceTag("a")}, 3, hit, passed}, sum);
    for (int v = 0; v < kVoxels; ++v) {
      const auto later = std::ranges::count_if(
          passes[v], [&](int64_t t) { return hits[v].empty() || t > *hits[v].rbegin(); });
      ASSERT_EQ(sum.grid().occupied.test(5 * v), !hits[v].empty() && later < 4);
      ASSERT_EQ(CountPasses(sum.grid().passed, 5 * v), std::min<int64_t>(later, 4));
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
    const OccupancyGrid& grid = *tile.geometry->grid();
    const OccupancyGrid sent = Must(OccupancyGrid::Decode(grid.Encode()));
    const OccupancyGrid coarse = Must(OccupancyGrid::Decode(grid.EncodeFormat1()));
    ASSERT_TRUE(sent.passed == grid.passed && sent.lattice == grid.lattice);
    ASSERT_TRUE(Must(OccupancyGrid::Decode(coarse.Encode())) == coarse);
    for (int i = 0; i < 8000; ++i) {
      ASSERT_EQ(sent.State(i), grid.State(i));
      ASSERT_TRUE(grid.State(i) != Occupancy::kOccupied ||
                  coarse.State(BlockIndex(i % 20 / 2, i / 20 % 20 / 2, i / 800)) ==
                      Occupancy::kOccupied);
    }
    ASSERT_EQ(Must(TileEvidence::Decode(tile.EncodeFormat1()))->has_points(), tile.has_points());
  }
  const TileKey busy{2, 0, 0};
  const std::string whole = map.tiles().at(busy).Encode();
  for (size_t size = 1; size < whole.size(); size += 7)
    ASSERT_FALSE(TileEvidence::Decode(whole.substr(0, size)).ok());
  EXPECT_FALSE(TileEvidence::Decode(whole + "\x2A\x01x").ok()) << "a kind that is not known";
  ExpectTruncationRefusedAndDamageSurvived(map.tiles().at(busy).cells->Encode(), Cells::Decode);
  ExpectTruncationRefusedAndDamageSurvived(map.tiles().at(busy).sightings->Encode(),
                                           Sightings::Decode);
  ExpectTruncationRefusedAndDamageSurvived(map.tiles().at(busy).geometry->Encode(),
                                           Geometry::Decode);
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
