// The shards that a batch adds evidence to.
#ifndef RVSM_SERVER_CLUSTER_LOG_FOOTPRINT_H_
#define RVSM_SERVER_CLUSTER_LOG_FOOTPRINT_H_

#include "core/binning/binning.h"
#include "server/store/shards.h"

namespace rvsm {

// Those of its points and rays, and those that have them in their halo. There is always one, so a
// node with every shard has every batch.
inline ShardSet Footprint(const Sharding& sharding, MapId map, const BatchSurvey& survey) {
  constexpr int kMargin = 2;  // The halo, and a point that another CPU rounds into the next tile.
  ShardSet shards;
  for (const TileDelta& tile : survey.outline.tiles)
    shards |= sharding.ShardsAround(map, {tile.key, tile.key}, kMargin);
  if (survey.outline.origin)
    shards |= sharding.ShardsAround(map, {survey.rays_low, survey.rays_high}, kMargin);
  return shards.any() ? shards : shards.set(0);
}

}  // namespace rvsm

#endif  // RVSM_SERVER_CLUSTER_LOG_FOOTPRINT_H_
