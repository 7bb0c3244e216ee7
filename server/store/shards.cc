#include "server/store/shards.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/spec/quoted.h"
#include "core/status_macros.h"

namespace rvsm {
namespace {

// A prime above kMaxShards, so that a line along y meets every shard, as one along x does.
constexpr int64_t kRowStep = 263;

// The origin is in the middle of a region, since small maps are near it.
int64_t RegionAt(int64_t tile, int region_tiles) {
  return FloorDivide(tile + region_tiles / 2, region_tiles);
}

int ShardOfRegion(MapId map, int64_t x, int64_t y, int shard_count) {
  const int64_t turn = map + x + kRowStep * y;
  return static_cast<int>(turn - shard_count * FloorDivide(turn, shard_count));
}

}  // namespace

int Sharding::ShardOf(const TileAddress& address) const {
  return ShardOfRegion(address.map, RegionAt(address.tile.x, region_tiles),
                       RegionAt(address.tile.y, region_tiles), shard_count);
}

ShardSet Sharding::ShardsAround(MapId map, const TileRange& range, int margin) const {
  const auto regions = [&](int64_t low, int64_t high) {
    const int64_t first = RegionAt(low - margin, region_tiles);
    return std::pair(first,
                     std::min(RegionAt(high + margin, region_tiles), first + shard_count - 1));
  };
  const auto [first_x, last_x] = regions(range.low.x, range.high.x);
  const auto [first_y, last_y] = regions(range.low.y, range.high.y);
  ShardSet found;
  for (int64_t y = first_y; y <= last_y; ++y) {
    for (int64_t x = first_x; x <= last_x; ++x) found.set(ShardOfRegion(map, x, y, shard_count));
  }
  return found;
}

bool HeldShards::Meets(std::string_view footprint) const {
  return footprint.empty() || (UnpackShards(footprint) & shards).any();
}

absl::StatusOr<ShardSet> ParseShards(const std::string& text, const Sharding& sharding) {
  if (text == "all") return sharding.All();
  ShardSet shards;
  if (text == "none") return shards;
  for (const absl::string_view part : absl::StrSplit(text, ',')) {
    const std::vector<absl::string_view> ends = absl::StrSplit(part, absl::MaxSplits('-', 1));
    int first = 0, last = 0;
    if (!absl::SimpleAtoi(ends.front(), &first) || !absl::SimpleAtoi(ends.back(), &last) ||
        first > last)
      return Invalid("--shards is a list such as 0-5,11, or all, or none; found ", Quoted(text));
    if (last >= sharding.shard_count)
      return Invalid("--shards names shard ", last, ", and the cluster's are 0 to ",
                     sharding.shard_count - 1);
    while (first <= last) shards.set(first++);
  }
  return shards;
}

std::string FormatShards(const ShardSet& shards) {
  std::string text;
  for (int first = 0; first < kMaxShards; ++first) {
    if (!shards[first]) continue;
    int last = first;
    while (last + 1 < kMaxShards && shards[last + 1]) ++last;
    absl::StrAppend(&text, text.empty() ? "" : ",", first);
    if (last > first) absl::StrAppend(&text, "-", last);
    first = last;
  }
  return text.empty() ? "none" : text;
}

std::string PackShards(const ShardSet& shards) {
  std::string bytes;
  for (int shard = 0; shard < kMaxShards; ++shard) {
    if (shards[shard]) bytes.push_back(static_cast<char>(shard));
  }
  return bytes;
}

ShardSet UnpackShards(std::string_view bytes) {
  ShardSet shards;
  for (const char shard : bytes) shards.set(static_cast<uint8_t>(shard));
  return shards;
}

}  // namespace rvsm
