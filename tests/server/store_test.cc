#include <map>

#include "cli/scratch_folder.h"
#include "files/output_file.h"
#include "server/log/maps.h"
#include "server/tables/retention.h"
#include "server/tables/tile_cache.h"
#include "tests/support/expect.h"

namespace rvsm {
namespace {

TEST(Keys, TilesRoundTripAndAlignedBlocksAreContiguous) {
  for (const TileKey tile : {TileKey{0, 0, 0}, TileKey{-1, 400'000'000, -123'456}}) {
    EXPECT_EQ(ParseTileStoreKey(TileStoreKey({7, tile})), (TileAddress{7, tile}));
  }
  std::map<std::string, TileKey> by_key;
  for (int i = 0; i < 512; ++i) {
    const TileKey tile{i % 8 - 4, i / 8 % 8 - 4, i / 64 - 4};
    by_key[TileStoreKey({7, tile})] = tile;
  }
  std::vector<TileKey> blocks;
  for (const auto& [key, tile] : by_key)
    blocks.push_back({FloorDivide(tile.x, 2), FloorDivide(tile.y, 2), FloorDivide(tile.z, 2)});
  EXPECT_EQ(std::unique(blocks.begin(), blocks.end()) - blocks.begin(), 64);
  EXPECT_LT(by_key.rbegin()->first, MapPrefix(8));
}

TEST(Store, RefusesANewerFormatWithoutTouchingIt) {
  const ScratchFolder folder;
  Must(OpenSingleServer({folder.path()}));
  Must(WriteFile(folder.path() / "FORMAT", "rvsm 3\n"));
  const auto listing = [&folder] {
    std::map<std::filesystem::path, std::filesystem::file_time_type> files;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder.path()))
      files[entry] = entry.last_write_time();
    return files;
  };
  const auto before = listing();
  EXPECT_THAT(OpenSingleServer({folder.path()}),
              Fails(absl::StatusCode::kFailedPrecondition, "has format 3"));
  EXPECT_TRUE(listing() == before);
}

TEST(Store, ALostDatabaseIsNotTakenForANewOne) {
  const ScratchFolder folder;
  Must(OpenSingleServer({folder.path()}));
  remove(folder.path() / "db/CURRENT");
  EXPECT_THAT(OpenSingleServer({folder.path()}),
              Fails(absl::StatusCode::kDataLoss, "CURRENT is missing"));
}

TEST(Retention, KeepsABatchForThePeriodAndLittleLonger) {
  const SizeAndAgeRetention retention({.period = absl::Hours(16)});
  Segments segments(1);
  const absl::Time start = absl::FromUnixSeconds(1'800'000'000);
  // A byte a minute for two days, then nothing.
  for (uint64_t minute = 1; minute <= 4000; ++minute) {
    const uint64_t end = std::min<uint64_t>(minute, 2880);
    segments = retention.Next(segments, {end, end == minute, 0, start + absl::Minutes(minute)});
    ASSERT_LE(segments.front().start(), std::max<uint64_t>(minute, 960) - 960);
    ASSERT_GE(segments.front().start() + 960 + 65, minute < 3840 ? minute : 3840);
  }
  EXPECT_EQ(segments.front().start(), 2880);
}

TEST(Retention, StaysWithinItsSizeUnlessARevisionNeedsMore) {
  const SizeAndAgeRetention retention({.bytes = 1600});
  Segments segments(1);
  const absl::Time now = absl::Now();
  for (uint64_t end = 50; end <= 5000; end += 50)
    segments = retention.Next(segments, {end, true, 50, now});
  EXPECT_EQ(segments.front().start(), 5000 - 800) << "baselines take the other half";
  for (uint64_t end = 5050; end <= 9000; end += 50)
    segments = retention.Next(segments, {end, true, 50, now, 4500});
  EXPECT_EQ(segments.front().start(), 4500);
}

TEST(TileCache, ForgetsTheLeastRecentlyUsedToStayWithinItsSize) {
  struct Kilobyte {
    static size_t MemoryBytes() { return 1000; }
  };
  TileCache<Kilobyte> cache(200'000);
  const auto value = std::make_shared<const Kilobyte>();
  int loads = 0;
  const auto get = [&](int x) {
    Must(cache.Get({0, {x, 0, 0}}, [&]() -> absl::StatusOr<std::shared_ptr<const Kilobyte>> {
      return ++loads, value;
    }));
  };
  for (int x = 1; x <= 5000; ++x) get(0), get(x);
  EXPECT_EQ(loads, 5001) << "tile 0 is in constant use";
  EXPECT_LE(value.use_count(), 200);
}

}  // namespace
}  // namespace rvsm
