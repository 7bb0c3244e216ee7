#include "server/cluster/log/footprint.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

TEST(Sharding, PutsTheOriginInTheMiddleOfARegion) {
  // Stored data depends on these.
  const Sharding sharding{16, 128};
  EXPECT_EQ(sharding.ShardOf({1, {-64, -64, 0}}), 1);
  EXPECT_EQ(sharding.ShardOf({1, {63, 63, 900}}), 1);
  EXPECT_EQ(sharding.ShardOf({1, {64, 0, 0}}), 2);
  EXPECT_EQ(sharding.ShardOf({1, {0, 64, 0}}), 8);
  EXPECT_EQ(sharding.ShardOf({1, {-65, -65, 0}}), 9);
  EXPECT_EQ(sharding.ShardOf({2, {0, 0, 0}}), 2);
}

TEST(Sharding, ALineAlongEitherAxisMeetsEveryShard) {
  for (int count = 1; count <= kMaxShards; ++count) {
    const Sharding sharding{count, 8};
    ShardSet along_x, along_y;
    for (int i = -count; i < 0; ++i) {
      along_x.set(sharding.ShardOf({7, {8 * i, 0, 0}}));
      along_y.set(sharding.ShardOf({7, {0, 8 * i, 0}}));
    }
    EXPECT_EQ(along_x.count(), count);
    EXPECT_EQ(along_y, sharding.All());
  }
}

TEST(Sharding, ARangeHasTheShardsOfItsTiles) {
  std::mt19937 random(1);
  const auto number = [&](int low, int high) {
    return std::uniform_int_distribution(low, high)(random);
  };
  for (int round = 0; round < 300; ++round) {
    const Sharding sharding{number(1, 40), 8 * number(1, 2)};
    const TileKey low{number(-99, 99), number(-99, 99), 0};
    const TileKey high = low + TileKey{number(0, 50), number(0, 20), 0};
    const int margin = number(0, 2);
    ShardSet wanted;
    TileRange{low + TileKey{-margin, -margin, 0}, high + TileKey{margin, margin, 0}}.ForEach(
        [&](const TileKey& tile) {
          wanted.set(sharding.ShardOf({3, tile}));
        });
    EXPECT_EQ(sharding.ShardsAround(3, {low, high}, margin), wanted);
  }
}

TEST(Sharding, ListsReadBackAsTheyAreWritten) {
  const Sharding sharding{kMaxShards};
  EXPECT_EQ(FormatShards(Must(ParseShards("255, 3,0-2 ,7-7", sharding))), "0-3,7,255");
  std::mt19937 random(1);
  for (int round = 0; round < 100; ++round) {
    ShardSet shards;
    for (int i = 0; i < 5 * round; ++i) shards.set(random() % kMaxShards);
    EXPECT_EQ(Must(ParseShards(FormatShards(shards), sharding)), shards);
    EXPECT_EQ(UnpackShards(PackShards(shards)), shards);
  }
  for (const char* text : {"", "-1", "1-", "1--2", "a", "99999999999"})
    EXPECT_THAT(ParseShards(text, sharding).status(), IsInvalid("a list such as")) << text;
}

TEST(Footprint, HoldsEveryShardThatNeedsABatchsEvidence) {
  const Sharding sharding{kMaxShards, 8};
  MapSpec spec = sim::StreetSpec("map");
  const LabelTable labels(spec);
  std::mt19937 random(1);
  for (int round = 0; round < 200; ++round) {
    spec.tile_size_m = Uniform(random, 0.5, 4);
    spec.free_range_m = spec.tile_size_m * Uniform(random, 1, 32);
    const auto place = [&] {
      return Eigen::Vector3d{Uniform(random, -60, 60), Uniform(random, -60, 60), 0};
    };
    // Few points, so that rays cross shards that no point is near.
    const Cloud cloud = Cloud().Add(place(), sim::kRoad).Add(place(), sim::kCar);
    Batch batch = cloud.ToBatch();
    batch.sensor_origin = place() + Eigen::Vector3d(0, 0, 2);
    const ShardSet found = Footprint(sharding, 1, Must(SurveyBatch(spec, labels, batch)));
    const HeldShards others{sharding, ~found};
    const BatchEvidence evidence = Must(BinBatch(spec, labels, batch));
    for (const TileDelta& tile : evidence.tiles) ASSERT_FALSE(others.Keeps({1, tile.key})) << round;
    // The rays' box is under ten regions a side, and a point is near four at most.
    EXPECT_LE(found.count(), 10 * 10 + 2 * 4);
  }
}

TEST(HeldShards, GetsTheSameEvidenceFromABatchAsTheWholeMapDoes) {
  MapSpec spec = sim::StreetSpec("map");
  const LabelTable labels(spec);
  std::mt19937 random(2);
  size_t compared = 0, left_out = 0;
  for (int round = 0; round < 200; ++round) {
    spec.tile_size_m = Uniform(random, 1, 4);
    spec.free_range_m = spec.tile_size_m * Uniform(random, 1, 20);
    const HeldShards held{{4, 8 << round % 3}, ShardSet(random() % 16)};
    const Eigen::Vector3d sensor{Uniform(random, -99, 99), Uniform(random, -99, 99), 2};
    Cloud cloud;
    for (int i = 0; i < 300; ++i) {
      // Some rays run along an axis.
      const auto along = [&] { return random() % 8 == 0 ? 0 : Uniform(random, -50, 50); };
      cloud.Add(sensor + Eigen::Vector3d{along(), along(), along() / 5}, sim::kRoad);
    }
    Batch batch = cloud.ToBatch();
    batch.sensor_origin = sensor;
    const auto wanted = [&](int32_t x, int32_t y) { return held.Keeps({1, {x, y, 0}}); };
    std::vector<TileDelta> whole = Must(BinBatch(spec, labels, batch)).tiles,
                           part = Must(BinBatch(spec, labels, batch, wanted)).tiles;
    left_out += std::erase_if(whole, [&](const TileDelta& tile) {
      return !held.Keeps({1, tile.key});
    });
    std::ranges::sort(whole, {}, &TileDelta::key);
    std::ranges::sort(part, {}, &TileDelta::key);
    const auto all = [](const TileDelta& tile) {
      return std::tie(tile.key, tile.cells, tile.hit, tile.passed, tile.reach, tile.marks,
                      tile.seen);
    };
    ASSERT_TRUE(std::ranges::equal(whole, part, {}, all, all)) << round;
    compared += part.size();
  }
  EXPECT_GT(std::min(compared, left_out), 10'000);
}

}  // namespace
}  // namespace rvsm
