// How a cluster's maps are split into shards, and which of them a server holds.
#ifndef RVSM_SERVER_STORE_SHARDS_H_
#define RVSM_SERVER_STORE_SHARDS_H_

#include <bitset>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/space/region.h"
#include "server/store/keys.h"

namespace rvsm {

inline constexpr int kMaxShards = 256;
using ShardSet = std::bitset<kMaxShards>;

// A region is a square of tiles, at all heights. The shards take turns along both axes, so any
// stretch of a map is spread evenly.
struct Sharding {
  static constexpr int kRegionStep = 8;  // A region's side is a multiple of this.

  int ShardOf(const TileAddress& address) const;
  // Of the tiles within `margin` of the range.
  ShardSet ShardsAround(MapId map, const TileRange& range, int margin = 0) const;
  ShardSet All() const { return ~ShardSet() >> (kMaxShards - shard_count); }

  int shard_count = 1;
  int region_tiles = kRegionStep;
};

// By default a single server's: the one shard that there is.
struct HeldShards {
  bool all() const { return shards == sharding.All(); }
  // Whether the tile is trained and answered for here.
  bool Owns(const TileAddress& address) const {
    return sharding.shard_count == 1 ? shards[0] : shards[sharding.ShardOf(address)];
  }
  // Whether its evidence is needed here: the submaps beside it depend on it too.
  bool Keeps(const TileAddress& address) const {
    return Owns(address) ||
           (sharding.ShardsAround(address.map, {address.tile, address.tile}, 1) & shards).any();
  }
  // Whether a batch with this footprint adds to any of them. An empty one stands for all shards.
  bool Meets(std::string_view footprint) const;

  Sharding sharding;
  ShardSet shards = 1;
};

// As people write them: "0-3,7", "all" or "none".
absl::StatusOr<ShardSet> ParseShards(const std::string& text, const Sharding& sharding);
std::string FormatShards(const ShardSet& shards);

// In records: a byte for each.
std::string PackShards(const ShardSet& shards);
ShardSet UnpackShards(std::string_view bytes);

}  // namespace rvsm

#endif  // RVSM_SERVER_STORE_SHARDS_H_
