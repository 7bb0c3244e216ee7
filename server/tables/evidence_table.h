// The evidence of all tiles. Changes stay in memory until a checkpoint saves them, and saved tiles
// are read back on demand.
#ifndef RVSM_SERVER_TABLES_EVIDENCE_TABLE_H_
#define RVSM_SERVER_TABLES_EVIDENCE_TABLE_H_

#include <functional>
#include <utility>
#include <vector>
#include "core/evidence/tile_evidence.h"
#include "core/space/region.h"
#include "server/store/store.h"
#include "server/tables/tile_cache.h"

namespace rvsm {

// Thread-safe, but a caller that reads, merges and puts must keep other such callers away from the
// tile.
class EvidenceTable {
 public:
  using Changes = std::vector<std::pair<TileAddress, SharedEvidence>>;

  EvidenceTable(Store& store, size_t cache_bytes) : store_(store), saved_(cache_bytes) {}

  absl::StatusOr<SharedEvidence> Get(const TileAddress& address);
  // Null removes the tile's evidence.
  void Put(const TileAddress& address, SharedEvidence evidence);
  void ForgetMap(MapId map);
  void SetCacheShare(double share) { saved_.SetShare(share); }
  // Saved or not, in order of x, y and z. Refuses more than kMaxSurfaceTiles.
  absl::StatusOr<std::vector<TileKey>> List(MapId map, const TileRange& range,
                                            bool only_with_points, const CancelCheck& check) const;

  size_t unsaved_bytes() const;
  Changes Unsaved() const;
  // Adds the changes to `writes`. A tile's first save in a segment also keeps what it overwrites as
  // the tile's baseline there, for revisions to start from. Returns the bytes of those baselines.
  absl::StatusOr<uint64_t> Save(const Changes& changes, uint64_t segment_start,
                                Store::Writes& writes) const;
  // Call once those writes are in the store.
  void MarkSaved(const Changes& changes);

 private:
  std::optional<SharedEvidence> FindUnsaved(const TileAddress& address) const;

  Store& store_;
  TileCache<TileEvidence> saved_;
  mutable absl::Mutex mutex_;
  absl::flat_hash_map<TileAddress, SharedEvidence> unsaved_ ABSL_GUARDED_BY(mutex_);
  size_t unsaved_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
};

// Visits the map's tiles that had points at the last checkpoint.
absl::Status ForEachSavedTileWithPoints(const Store& store, MapId map, const CancelCheck& check,
                                        const std::function<void(const TileKey&)>& visit);

}  // namespace rvsm

#endif  // RVSM_SERVER_TABLES_EVIDENCE_TABLE_H_
