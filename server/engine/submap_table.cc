#include "server/engine/submap_table.h"

namespace rvsm {
namespace {

using SubmapPointer = std::shared_ptr<const Submap>;

absl::StatusOr<SubmapPointer> Decode(const Map& map, const std::string& encoded) {
  RVSM_ASSIGN_OR_RETURN(Submap submap, Submap::Decode(encoded, map.spec.classes.size()));
  return std::make_shared<const Submap>(std::move(submap));
}

void Count(const SubmapPointer& submap, int64_t sign, store::ModelTotals& totals) {
  if (!submap) return;
  totals.set_tiles(totals.tiles() + sign);
  totals.set_relevance_vectors(totals.relevance_vectors() + sign * submap->terms().size());
  totals.set_model_bytes(totals.model_bytes() + sign * submap->encoded().size());
}

}  // namespace

absl::StatusOr<SubmapPointer> SubmapTable::Get(const Map& map, const TileKey& tile) {
  return cache_.Get({map.id, tile}, [&]() -> absl::StatusOr<SubmapPointer> {
    RVSM_ASSIGN_OR_RETURN(const auto bytes,
                          store_.Get(Table::kSubmaps, TileStoreKey({map.id, tile})));
    return bytes ? Decode(map, *bytes) : SubmapPointer();
  });
}

absl::StatusOr<bool> SubmapTable::Publish(Map& map, const TileKey& tile,
                                          const std::string& encoded) {
  // Queries get the decoded form, so they answer the same before and after a restart.
  RVSM_ASSIGN_OR_RETURN(SubmapPointer submap,
                        encoded.empty() ? SubmapPointer() : Decode(map, encoded));
  absl::MutexLock publish(&map.publish_mutex);
  RVSM_ASSIGN_OR_RETURN(const SubmapPointer old, Get(map, tile));
  if (map.deleted || (old ? old->encoded() == encoded : encoded.empty())) return false;

  store::ModelTotals totals;
  {
    absl::MutexLock lock(&map.totals_mutex);
    totals = map.model_totals;
  }
  Count(old, -1, totals);
  Count(submap, 1, totals);
  Store::Writes writes(store_);
  if (submap) {
    writes.Put(Table::kSubmaps, TileStoreKey({map.id, tile}), encoded);
  } else {
    writes.Delete(Table::kSubmaps, TileStoreKey({map.id, tile}));
  }
  writes.Put(Table::kMeta, kModelTotalsPrefix + MapPrefix(map.id), totals.SerializeAsString());
  // If the power fails first, the last checkpoint or the log still marks the tile for training.
  RVSM_RETURN_IF_ERROR(store_.Write(writes, Durability::kSurvivesCrash));
  cache_.Put({map.id, tile}, std::move(submap));
  absl::MutexLock lock(&map.totals_mutex);
  map.model_totals = totals;
  return true;
}

}  // namespace rvsm
